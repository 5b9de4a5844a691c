"""Longitude and latitude: their order, their datum, and which of them cannot be real."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.values import projections
from tralfm_core.ingest.values.zones import Point, on_land

Degrees = NDArray[np.float64]
_SAMPLE = 20_000


@dataclass(frozen=True)
class CoordinateSystem:
    """How to get from a file's numbers to WGS 84."""

    swapped: bool = False
    gcj02: bool = False
    crs: str | None = None

    def to_wgs84(self, x: Degrees, y: Degrees) -> tuple[Degrees, Degrees]:
        lon, lat = (y, x) if self.swapped else (x, y)
        if self.crs is not None:
            lon, lat = projections.to_degrees(self.crs, lon, lat)
        return _from_gcj02(lon, lat) if self.gcj02 else (lon, lat)


def possible(lon: Degrees, lat: Degrees) -> NDArray[np.bool_]:
    """A receiver without a fix writes 0, 0. One zero alone is real: the meridian runs through London."""
    return (np.abs(lon) <= 180) & (np.abs(lat) <= 90) & ((lon != 0) | (lat != 0))


def centre_of(lon: Degrees, lat: Degrees) -> Point | None:
    """The median of the points that are numbers and not zero."""
    step = max(len(lon) // _SAMPLE, 1)
    for x, y in ((lon[::step], lat[::step]), (lon, lat)):
        known = np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0))
        if known.any():
            return float(np.median(x[known])), float(np.median(y[known]))
    return None


def find_coordinate_system(
    x: Degrees, y: Degrees, options: ImportOptions, log: ImportLog
) -> CoordinateSystem:
    """`x` is what the file gives as longitude."""
    centre, crs = centre_of(x, y), options.crs and projections.known_crs(options.crs)
    if centre is None:
        return CoordinateSystem(options.swap_coordinates, options.gcj02, options.crs)
    # Without signs, since metres counted from a point in the city have their middle at 0.
    sizes = centre_of(np.abs(x), np.abs(y)) or centre
    if max(sizes) > 180 or min(sizes) > 90:
        return _projected_system(centre, options, log)
    if crs and crs.is_projected:
        log.notes.append(f"Coordinates that are degrees already were not converted from {options.crs}.")
    geographic = options.crs if crs and crs.is_geographic and options.crs != "EPSG:4326" else None
    if max(map(abs, centre)) > 90:
        swapped, why = abs(centre[1]) > 90, "swapped, since a latitude cannot pass 90 degrees"
    else:
        swapped, why = options.swap_coordinates, "swapped as chosen"
    lon, lat = centre[::-1] if swapped else centre
    datum = (
        "converted from GCJ-02"
        if options.gcj02
        else f"converted from {geographic}"
        if geographic
        else "WGS 84"
    )
    log.assumed["Coordinates"] = (
        f"around longitude {lon:.2f}, latitude {lat:.2f} ({datum}{f'; {why}' * swapped})"
    )
    if abs(lon) <= 90 and not on_land((lon, lat)) and _mostly_land_around(lat, lon):
        log.warn(
            f"The points lie at sea, around longitude {lon:.2f}, latitude {lat:.2f}, and would lie on land "
            f"the other way round. If that is where they belong, {'do not ' * swapped}swap longitude and "
            "latitude (--swap-coordinates)."
        )
    return CoordinateSystem(swapped, options.gcj02, geographic)


def _projected_system(centre: Point, options: ImportOptions, log: ImportLog) -> CoordinateSystem:
    written = centre[::-1] if options.swap_coordinates else centre
    log.projected_centre = written
    numbers = f"Coordinates such as {centre[0]:.1f}, {centre[1]:.1f}"
    crs = options.crs and projections.known_crs(options.crs)
    if not crs or not crs.is_projected:
        near = projections.candidates(written, options.timezone) if options.timezone else ()
        likely = (
            f", perhaps {near[0].crs}, {near[0].name}"
            if near and near[0].timezone == options.timezone
            else ""
        )
        raise TralfmError(
            f"{numbers} are not degrees: they look like metres on a projected map, or lack their decimal "
            f"point. Choose their coordinate system (--crs EPSG:N){likely}, or other columns (--lon-column, "
            "--lat-column). Passage records also import without any (--lon-column none)."
        )
    system = CoordinateSystem(options.swap_coordinates, options.gcj02, options.crs)
    lon, lat = (float(each[0]) for each in system.to_wgs84(np.array(centre[:1]), np.array(centre[1:])))
    remedy = "Check the coordinate system (--crs), and that the easting comes first (--swap-coordinates)."
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise TralfmError(f"{numbers} lie nowhere on earth in {options.crs}. {remedy}")
    place = f"around longitude {lon:.2f}, latitude {lat:.2f}"
    log.assumed["Coordinates"] = f"{place} (converted from {options.crs}, {crs.name})"
    if not projections.covers(crs, (lon, lat)):
        log.warn(f"The points lie {place}, outside the area that {options.crs} is meant for. {remedy}")
    elif not on_land((lon, lat)):
        log.warn(f"In {options.crs} the points lie at sea, {place}. {remedy}")
    return system


def _mostly_land_around(lon: float, lat: float) -> bool:
    """Time zones reach out to sea, so one point in a zone is not enough to raise an alarm."""
    around = [(lon + east, lat + north) for east, north in ((0.3, 0), (-0.3, 0), (0, 0.3), (0, -0.3))]
    return on_land((lon, lat)) and sum(map(on_land, around)) > 2


def _from_gcj02(lon: Degrees, lat: Degrees) -> tuple[Degrees, Degrees]:
    """China's offset has no inverse formula, but changes so slowly that three rounds are enough."""
    inside = (lon > 72) & (lon < 137.9) & (lat > 0.8) & (lat < 55.9)
    given = true = np.stack([lon[inside], lat[inside]])
    for _ in range(3):
        true = given - _gcj02_offset(*true)
    lon, lat = lon.copy(), lat.copy()
    lon[inside], lat[inside] = true
    return lon, lat


def _gcj02_offset(lon: Degrees, lat: Degrees) -> Degrees:
    """(2, N) degrees east and north."""
    x, y = lon - 105, lat - 35

    def waves(angle: Degrees, *terms: tuple[float, float]) -> Degrees:
        return np.sum([height * np.sin(np.pi * angle / period) for height, period in terms], axis=0) * 2 / 3

    shared = waves(x, (20, 1 / 6), (20, 1 / 2)) + 0.1 * x * y
    east_m = 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(np.abs(x)) + shared
    east_m += waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    north_m = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(np.abs(x)) + shared
    north_m += waves(y, (20, 1), (40, 3), (160, 12), (320, 30))
    radius_m, eccentricity_squared = 6_378_245, 0.006693421622965943  # Krasovsky's ellipsoid
    squash = 1 - eccentricity_squared * np.sin(np.radians(lat)) ** 2
    east = east_m * np.sqrt(squash) / (radius_m * np.cos(np.radians(lat)))
    return np.degrees(np.stack([east, north_m * squash**1.5 / (radius_m * (1 - eccentricity_squared))]))
