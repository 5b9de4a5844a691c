"""Words for a position: from the user's own places first, then from the gazetteer."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, Locations, Places
from tralfm_core.degrees import east_of, east_scale
from tralfm_core.places.gazetteer import Gazetteer, gazetteer_around, sample_city_gazetteer

DIRECTIONS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_AT_M = 250  # so near a point, a position takes its name and no more
_USER_REACH_M = (500, 3000)  # the least and the most. Between them, it is the spacing of the user's points
_DISTRICT_ANCHOR_M = 2000
_WIDEST_QUARTER_M = 6000  # beyond this, "north-west Jinan" would cover too much

Points = NDArray[np.float64]
Texts = NDArray[np.object_]


@dataclass(frozen=True, eq=False)
class Descriptions:
    """What n positions are called. All three are empty text for a position without coordinates."""

    positions: Texts  # such as "400 m north-east of Massarelos"
    areas: Texts  # shared by the positions around: "Massarelos", "central Porto", "8 km north of Jinan"
    # What names the area: the user's "zone" or "point"; an "airport", a "district" or the centre of a "city";
    # a "quarter" of a city by the compass; a "vague" distance from a place; "unknown" for bare coordinates.
    kinds: Texts

    def fill(self, rows: NDArray[np.int64], positions: object, areas: object, kinds: object) -> None:
        self.positions[rows], self.areas[rows], self.kinds[rows] = positions, areas, kinds


def position_names(dataset: Dataset, points: Points) -> Texts:
    """(n,) for (n, 2) degrees: "400 m north-east of Massarelos", or the user's zone or stop."""
    return describe(dataset, points).positions


def area_names(dataset: Dataset, points: Points) -> Texts:
    """(n,) coarser and shorter, for sentences: "Massarelos" or "Porto Airport"."""
    return describe(dataset, points).areas


def named_locations(dataset: Dataset, locations: Locations) -> Locations:
    """With a name for each cell or stretch that has only its id. A camera's id is the user's own word."""
    if dataset.shape == "passages":
        return locations
    unnamed = np.flatnonzero((locations.names == locations.ids) & locations.placed)
    if not len(unnamed):
        return locations
    names = locations.names.copy()
    names[unnamed] = position_names(dataset, locations.points[unnamed])
    return replace(locations, names=names)


def named_dataset(dataset: Dataset) -> Dataset:
    return replace(dataset, locations=named_locations(dataset, dataset.locations))


def describe(dataset: Dataset, points: Points) -> Descriptions:
    points = np.asarray(points, float).reshape(-1, 2)
    found = Descriptions(*(np.full(len(points), "", object) for _ in range(3)))

    def left() -> NDArray[np.int64]:
        return np.flatnonzero((np.abs(points) <= [180, 90]).all(axis=1) & (found.kinds == ""))

    if dataset.places:
        _from_own_places(dataset.places, points, left(), found)
    if len(rows := left()):
        _from_gazetteer(gazetteer_around(points[rows]), points, rows, found)
    if len(rows := left()):  # the sample city lies in the open sea, far from every real place
        _from_gazetteer(sample_city_gazetteer(), points, rows, found)
    rows = left()
    found.fill(rows, _coordinates(points[rows], 3), _coordinates(points[rows], 2), "unknown")
    return found


def headings(start: Points, end: Points) -> Texts:
    """(n,) the point of the compass in which each end lies from its start."""
    east = east_of(end[:, 0], start[:, 0]) * east_scale(start[:, 1])
    eighths = np.arctan2(end[:, 1] - start[:, 1], east) / (np.pi / 4)
    return np.array(DIRECTIONS, object)[np.round(eighths).astype(int) % len(DIRECTIONS)]


def _from_own_places(places: Places, points: Points, rows: NDArray[np.int64], found: Descriptions) -> None:
    """The smallest zone that holds a position, or else the nearest point, which wins if right beside it."""
    import shapely

    shapes = shapely.from_wkb(places.shapes)
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    if is_point.any():
        spots = Gazetteer.of_districts(places.names[is_point], shapely.get_coordinates(shapes[is_point]), 1)
        nearest, metres = spots.nearest(points[rows])
        near = metres <= np.clip(spots.spacing_m, *_USER_REACH_M)
        nearest, metres, at = nearest[near], metres[near], rows[near]
        names = spots.names[nearest]
        found.fill(at, _offsets(names, spots.points[nearest], points[at], metres), names, "point")
        rows = np.setdiff1d(rows, at[metres <= _AT_M])
    zones = np.flatnonzero(~is_point)
    zones = zones[np.argsort(shapely.area(shapes[zones]), kind="stable")]
    held, by = shapely.STRtree(shapely.points(points[rows])).query(shapes[zones], "intersects")[::-1]
    held, first = np.unique(held, return_index=True)
    names = places.names[zones[by[first]]]
    found.fill(rows[held], names, names, "zone")


def _from_gazetteer(places: Gazetteer, points: Points, rows: NDArray[np.int64], found: Descriptions) -> None:
    nearest, metres = places.nearest(points[rows])
    known = np.isfinite(metres)
    rows, nearest, metres = rows[known], nearest[known], metres[known]
    here, names, anchors = points[rows], places.names[nearest], places.points[nearest]
    kinds = np.where(metres <= places.reach_m[nearest], places.kinds[nearest], "vague")

    # Away from every district, a position in or near a city is told from that city.
    cities, far = places.cities, metres > 2 * places.reach_m[nearest]
    city, city_m = cities.nearest(here)
    radius_m = np.append(cities.reach_m, 0)[city]
    inside = (kinds == "vague") & (city_m <= np.minimum(radius_m, _WIDEST_QUARTER_M))
    quarters = headings(cities.points[city[inside]], here[inside]) + " " + cities.names[city[inside]]
    at = (kinds == "vague") & (far | (places.kinds[nearest] == "airport")) & (city_m <= 3 * radius_m)
    names[at], anchors[at], metres[at] = cities.names[city[at]], cities.points[city[at]], city_m[at]

    areas = np.where(kinds == "vague", _offsets(names, anchors, here, metres, roughly=True), names)
    beside = (kinds == "vague") & ~far & ~at
    areas[beside] = "near " + names[beside]
    areas[kinds == "city"] = "central " + names[kinds == "city"]
    areas[inside], kinds[inside] = quarters, "quarter"

    # "2 km north of Porto" reads as out of town. A nearer district says more, or else the centre.
    central = at | (places.kinds[nearest] == "city")
    district, district_m = places.districts.nearest(here)
    closer = central & (metres > _AT_M) & (district_m < np.minimum(metres, _DISTRICT_ANCHOR_M))
    names[central] = "central " + names[central]
    names[closer], anchors[closer] = (
        each[district[closer]] for each in (places.districts.names, places.districts.points)
    )
    metres[closer] = district_m[closer]
    found.fill(
        rows, np.where(kinds == "airport", names, _offsets(names, anchors, here, metres)), areas, kinds
    )


def _offsets(
    names: Texts, anchors: Points, points: Points, metres: NDArray[np.float64], roughly: bool = False
) -> Texts:
    """Such as "2.3 km north-east of Jinan"."""
    if roughly:
        step = np.select([metres < 5000, metres < 11_000], [1000, 2000], 5000)
    else:
        step = np.where(metres < 10_000, 100, 1000)
    rounded = np.round(metres / step) * step
    lengths = np.array([f"{m:.0f} m" if m < 1000 else f"{m / 1000:g} km" for m in rounded], object)
    return np.where(metres <= _AT_M, names, lengths + " " + headings(anchors, points) + " of " + names)


def _coordinates(points: Points, decimals: int) -> list[str]:
    return [
        f"{abs(lat):.{decimals}f}° {'NS'[lat < 0]} {abs(lon):.{decimals}f}° {'EW'[lon < 0]}"
        for lon, lat in points.tolist()
    ]
