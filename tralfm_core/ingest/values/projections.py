"""Projected coordinates: converting them to degrees, and telling which system they may be in."""

import re
from dataclasses import dataclass
from functools import lru_cache
from importlib import resources
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tralfm_core.degrees import distance_m
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.values.zones import Point, on_land, zone_at

if TYPE_CHECKING:
    from pyproj import CRS

_WEB_MERCATOR = 3857
_UTM_ZONES = (*range(32601, 32661), *range(32701, 32761))
_MARGIN_DEGREES = 1  # a city at the edge of a system's area spills over it


@dataclass(frozen=True)
class Candidate:
    """A system that the coordinates could be in."""

    crs: str
    name: str
    timezone: str  # where it puts them


@lru_cache(maxsize=16)
def known_crs(name: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS(name)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise TralfmError(
            f'The coordinate system (--crs) "{name}" is not known. Use an EPSG code, such as EPSG:32633.'
        )
    return crs


def to_degrees(
    crs: str, x: NDArray[np.float64], y: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """WGS 84 longitude and latitude from easting and northing. 0, 0 stays, since it means no fix."""
    from pyproj import Transformer

    lon, lat = Transformer.from_crs(known_crs(crs), "EPSG:4326", always_xy=True).transform(x, y)
    no_fix = (x == 0) & (y == 0)
    return np.where(no_fix, 0, lon), np.where(no_fix, 0, lat)


def covers(crs: "CRS", point: Point, margin: float = _MARGIN_DEGREES) -> bool:
    """Whether the system is meant for this longitude and latitude."""
    area = crs.area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    inside = (point[0] - area.west + margin) % 360 <= width + 2 * margin
    return inside and area.south - margin <= point[1] <= area.north + margin


@lru_cache(maxsize=16)
def candidates(centre: Point, timezone: str | None) -> tuple[Candidate, ...]:
    """The systems that put this point on land: those that put it nearest to the zone's own city first."""
    from pyproj import CRS, Proj
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType
    from pyproj.exceptions import ProjError

    city, codes = _city_of(timezone), [_WEB_MERCATOR, *_UTM_ZONES]
    if city is not None:
        local = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(*city, *city))
        codes += [
            int(each.code) for each in local if each.area_of_use and _is_regional(each.area_of_use.bounds)
        ]
    found = []
    for code in dict.fromkeys(codes):
        try:
            crs = CRS(code)
            point = Proj(crs)(*centre, inverse=True)
        except ProjError:
            continue
        if np.isfinite(point).all() and covers(crs, point, 0) and on_land(point):
            # Systems that differ in datum alone put it at nearly one spot, and keep the order above.
            away = 0 if city is None else int(distance_m(np.array(city), np.array(point))) // 20_000
            found.append((away, Candidate(f"EPSG:{code}", crs.name, zone_at(point))))
    return tuple(each for _, each in sorted(found, key=lambda pair: (pair[1].timezone != timezone, pair[0])))


def _is_regional(bounds: tuple[float, float, float, float]) -> bool:
    return (bounds[2] - bounds[0]) % 360 < 40 and bounds[3] - bounds[1] < 40


def _city_of(timezone: str | None) -> Point | None:
    """The time zone database gives the city that each zone is named after, as +5230+01322."""
    table = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text("utf-8")
    found = re.search(rf"\t([-+]\d\d)(\d\d)\d*([-+]\d{{3}})(\d\d)\d*\t{re.escape(timezone or '?')}\s", table)
    if found is None:
        return None
    lat, lon = (
        float(np.copysign(abs(float(found[at])) + int(found[at + 1]) / 60, float(found[at]))) for at in (1, 3)
    )
    return lon, lat
