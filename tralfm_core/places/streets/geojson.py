"""The streets of an area, from GeoJSON lines."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np
import shapely
from numpy.typing import NDArray

from tralfm_core.degrees import from_local_metres, local_metres
from tralfm_core.places.streets.ways import OSM_CREDIT, ROAD_CLASSES, Area, Ways

# Each OpenStreetMap tag, and what else GIS layers call it.
_SYNONYMS = {
    "name": ("street", "streetname", "street_name", "full_name", "fullname", "road_name", "st_name"),
    "oneway": ("one_way",),
    "osm_id": ("osmid", "way_id", "@id", "id"),
}
_WAY_ID = re.compile(r"(way/|w)?(\d{1,18})(\.0)?")
_TOUCHING_M = 2.0


def read_geojson(file: IO[bytes], area: Area) -> Ways:
    """Each feature is dropped as soon as it is parsed, so memory holds the text and the area's streets."""
    ways = Ways()

    def take(value: dict[str, Any]) -> dict[str, Any] | None:
        if value.get("type") != "Feature":
            return value
        for line in filter(area.touches, _lines(value.get("geometry"))):
            tags = _tags(value)
            ways.add(line, tags, _way_id(tags))
            if "highway" in tags or _way_id(tags):
                ways.credit = OSM_CREDIT
        return None

    take({"type": "Feature", "geometry": json.load(file, object_hook=take)})  # it may be a bare geometry
    if ways.lines and not ways.credit:
        ways.lines = with_junctions(ways.lines)
    return ways


def with_junctions(lines: list[NDArray[np.float64]]) -> list[NDArray[np.float64]]:
    """Lines that cross or nearly touch get a point in common.

    OpenStreetMap's ways have one at every junction and none at a bridge. Other layers make no such promise.
    """
    points, owners = np.concatenate(lines), np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    metres, firsts = local_metres(points, points[0]), np.flatnonzero(np.diff(owners) == 0)
    ends = np.stack([metres[firsts], metres[firsts + 1]], axis=1)
    pieces = np.asarray(shapely.linestrings(ends))
    one, other = shapely.STRtree(pieces).query(pieces, "dwithin", distance=_TOUCHING_M)
    joined = (ends[one, :, None] == ends[other, None]).all(axis=-1).any(axis=(1, 2))
    apart = (owners[firsts[one]] < owners[firsts[other]]) & ~joined
    one, other = one[apart], other[apart]
    met = np.tile(shapely.get_coordinates(shapely.shortest_line(pieces[one], pieces[other]))[::2], (2, 1))
    after = firsts[np.concatenate([one, other])]
    along = np.hypot(*(met - metres[after]).T)
    order = np.lexsort((np.append(np.zeros(len(points)), along), np.append(np.arange(len(points)), after)))
    points = np.concatenate([points, from_local_metres(met, points[0])])[order]
    return np.split(points, np.flatnonzero(np.diff(np.append(owners, owners[after])[order])) + 1)


def _lines(geometry: Any) -> Iterator[NDArray[np.float64]]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection":
        for part in geometry.get("geometries") or ():
            yield from _lines(part)
    elif kind in ("LineString", "MultiLineString"):
        parts = geometry.get("coordinates") or []
        for part in [parts] if kind == "LineString" else parts:
            if len(part) > 1:
                line = np.array([(x, y) for x, y, *_ in part], np.float64)
                if not (abs(line) <= [180, 90]).all():
                    raise ValueError("its coordinates are not longitude and latitude in WGS 84, EPSG:4326")
                yield line


def _tags(feature: Mapping[str, Any]) -> dict[str, str]:
    properties = {"id": feature.get("id"), **(feature.get("properties") or {})}
    if isinstance(nested := properties.get("tags"), dict):
        properties |= nested
    # OSMnx lists the values of the ways that it has merged.
    firsts = {
        key: value[0] if value and isinstance(value, list) else value for key, value in properties.items()
    }
    tags = {key.lower(): str(value) for key, value in firsts.items() if value not in (None, "", [])}
    if not tags.get("id", "").startswith("w") and "highway" not in tags:  # a layer's own row number
        tags.pop("id", None)
    if "fclass" in tags and ("osm_id" in tags or tags["fclass"] in ROAD_CLASSES):  # Geofabrik's layers
        tags.setdefault("highway", tags["fclass"])
    for tag, others in _SYNONYMS.items():
        if found := next((tags[key] for key in others if key in tags), None):
            tags.setdefault(tag, found)
    return tags


def _way_id(tags: Mapping[str, str]) -> int:
    found = _WAY_ID.fullmatch(tags.get("osm_id", ""))
    return int(found[2]) if found else 0
