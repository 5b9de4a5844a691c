"""The streets of an area, from an OpenStreetMap extract of any size."""

import tempfile
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import osmium
from numpy.typing import NDArray

from tralfm_core.places.streets.ways import OSM_CREDIT, ROAD_CLASSES, Area, Ways
from tralfm_core.progress import Progress

_REPORT_EVERY = 5000
_LONGEST_WAY_DEGREES = 0.25
_WKB_HEADER_BYTES = 9


def read_osm(path: Path, file_format: str, area: Area, progress: Progress) -> Ways:
    """Memory holds only the area's streets. The nodes' coordinates wait in a file, at 16 bytes each."""
    source = osmium.io.File(str(path), file_format)
    with tempfile.TemporaryDirectory(prefix="tralfm-nodes-", ignore_cleanup_errors=True) as folder:
        return _read(source, Path(folder, "nodes"), area, progress)


def _read(source: osmium.io.File, index: Path, area: Area, progress: Progress) -> Ways:
    table = osmium.index.create_map(f"sparse_file_array,{index}")
    coordinates = osmium.NodeLocationsForWays(table)
    coordinates.ignore_errors()
    # Two passes, since some files list the ways first. The few tagged nodes return control, for Cancel.
    nodes = osmium.FileProcessor(source, osmium.osm.NODE).with_filter(coordinates)
    for count, _ in enumerate(nodes.with_filter(osmium.filter.KeyFilter("highway"))):
        if count % _REPORT_EVERY == 0:
            progress("Reading the streets", 0)
    drivable = osmium.filter.TagFilter(*(("highway", kind) for kind in ROAD_CLASSES))
    found = osmium.FileProcessor(source, osmium.osm.WAY).with_filter(drivable)
    if any(True for _ in osmium.FileProcessor(source, osmium.osm.NODE)):  # or the ways hold the coordinates
        found.with_filter(coordinates)
    ways, wkb = Ways(credit=OSM_CREDIT), osmium.geom.WKBFactory()
    way: Any
    for count, way in enumerate(found):
        if count % _REPORT_EVERY == 0:
            progress("Cropping the streets to the data", 0.5)
        if not _is_far(way, area):
            for line in filter(area.touches, _lines(way, wkb)):
                ways.add(line, way.tags, way.id)
    return ways


def _is_far(way: Any, area: Area) -> bool:
    """A look at one node spares reading the rest, for most of a country's ways."""
    if len(way.nodes) < 2:
        return True
    first = way.nodes[0].location
    return bool(first.valid()) and not area.is_within(first.lon, first.lat, _LONGEST_WAY_DEGREES)


def _lines(way: Any, wkb: osmium.geom.WKBFactory) -> list[NDArray[np.float64]]:
    """Several, where the extract's edge has cut nodes out of the way."""
    with suppress(osmium.InvalidLocationError, RuntimeError):  # far quicker than node by node
        return [
            np.frombuffer(bytes.fromhex(wkb.create_linestring(way)), offset=_WKB_HEADER_BYTES).reshape(-1, 2)
        ]
    runs = groupby((node.location for node in way.nodes), lambda location: location.valid())
    lines = [np.array([(each.lon, each.lat) for each in run]) for known, run in runs if known]
    return [line for line in lines if len(line) > 1]
