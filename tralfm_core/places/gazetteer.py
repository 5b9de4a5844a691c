"""The districts, towns and airports that install with the product, from scripts/build_gazetteer.py."""

import json
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.degrees import METRES_PER_DEGREE, east_scale

CREDIT = "Place names: GeoNames (CC BY 4.0). Airports: airportsdata and airports-py (MIT)."
FARTHEST_M = 100_000
"""A place farther off than this says nothing of where a position is."""

# The gazetteer has points and no outlines. A city's radius is what its people would fill if they lived as
# densely as in an inner city. That errs on the small side, so that no name is stretched over a neighbour.
_PEOPLE_PER_KM2 = 8000
_CITY_THOUSANDS = 200  # a larger town is too wide to serve as an address: its point names only its centre
_DISTRICT_REACH_M = 950
_CENTRE_REACH_M = (1200, 2000)  # the least and the most. Between them, a third of the city's radius
_AIRPORT_REACH_M = {"large airport": 2200, "medium airport": 1300}  # from the middle of the runways
_SAMPLE_REACH_M = 2000
_CANDIDATES = 8


@dataclass(frozen=True, eq=False)
class Gazetteer:
    """G named points."""

    names: NDArray[np.object_]  # (G,)
    points: NDArray[np.float64]  # (G, 2) lon, lat
    reach_m: NDArray[np.float64]  # (G,) how far from its point a name still holds
    kinds: NDArray[np.object_]  # (G,) "district", "city" or "airport"
    radius_m: NDArray[np.float64]  # (G,) of the built-up area

    @classmethod
    def of_districts(cls, names: Any, points: Any, reach_m: float) -> "Gazetteer":
        reach, kinds = np.full(len(names), float(reach_m)), np.full(len(names), "district", object)
        return cls(np.array(names, object), np.array(points, float).reshape(-1, 2), reach, kinds, reach)

    @cached_property
    def cities(self) -> "Gazetteer":
        """The large towns alone, each reaching to the edge of its built-up area."""
        at = self.kinds == "city"
        return Gazetteer(
            self.names[at], self.points[at], self.radius_m[at], self.kinds[at], self.radius_m[at]
        )

    @cached_property
    def districts(self) -> "Gazetteer":
        at = self.kinds == "district"
        return Gazetteer.of_districts(self.names[at], self.points[at], _DISTRICT_REACH_M)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(_in_space(self.points), balanced_tree=False)

    @cached_property
    def spacing_m(self) -> float:
        """The usual distance from a place to its nearest neighbour. Infinite for a single place."""
        return float(np.median(self._tree.query(self._tree.data, k=2)[0][:, 1]))

    def nearest(self, points: NDArray[np.float64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """For (n, 2) points the place that is nearest for its reach, and the metres to it, or infinity."""
        metres, rows = self._tree.query(_in_space(points), k=_CANDIDATES, distance_upper_bound=FARTHEST_M)
        best = (metres / np.append(self.reach_m, 1)[rows]).argmin(axis=1)[:, None]
        return np.take_along_axis(rows, best, 1)[:, 0], np.take_along_axis(metres, best, 1)[:, 0]


def gazetteer_around(points: NDArray[np.float64]) -> Gazetteer:
    """At least the places within `FARTHEST_M` of these (n, 2) points."""
    return _between(int(np.floor(points[:, 1].min())) - 1, int(np.ceil(points[:, 1].max())) + 1)


@lru_cache(maxsize=4)
def _between(south: int, north: int) -> Gazetteer:
    latitudes = [("lat_e4", ">=", south * 10_000), ("lat_e4", "<=", north * 10_000)]
    table = pq.read_table(Path(__file__).with_name("gazetteer.parquet"), filters=latitudes)
    names, kinds, lon, lat, thousands = (column.to_numpy() for column in table.columns)
    radius_m = 1000 * np.sqrt(1000 * thousands / _PEOPLE_PER_KM2 / np.pi)
    is_city = thousands >= _CITY_THOUSANDS
    reach_m = np.where(is_city, np.clip(radius_m / 3, *_CENTRE_REACH_M), _DISTRICT_REACH_M)
    for kind, metres in _AIRPORT_REACH_M.items():
        reach_m[kinds == kind] = metres
    kinds = np.select([kinds != "town", is_city], ["airport", "city"], "district")
    return Gazetteer(names, np.column_stack([lon, lat]) / 1e4, reach_m, kinds.astype(object), radius_m)


@cache
def sample_city_gazetteer() -> Gazetteer:
    features = json.loads((SAMPLE_FOLDER / "city.geojson").read_text("utf-8"))["features"]
    places = [each for each in features if each["properties"]["kind"] == "place"]
    names = [each["properties"]["name"] for each in places]
    return Gazetteer.of_districts(
        names, [each["geometry"]["coordinates"] for each in places], _SAMPLE_REACH_M
    )


def _in_space(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """(n, 3) metres from the Earth's centre, where nearness holds across the antimeridian too."""
    lon, lat = np.radians(points).T
    ring = east_scale(points[:, 1])
    unit = np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])
    return unit * METRES_PER_DEGREE * 180 / np.pi
