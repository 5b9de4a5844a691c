"""What stands in for map tiles: the user's streets, or the sample city's streets, water and parks."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.dataset import Streets
from tralfm_core.figures.maps.geometry import FixedRows, Frame, Points, rounded
from tralfm_core.figures.theme import GREY, PARK, WATER
from tralfm_core.places.streets.geometry import StreetGeometry
from tralfm_core.places.streets.ways import MINOR, MOTORWAY, SECONDARY, Ways

Line = list[list[float]]

# Kind: colour and opacity, then for lines the width in pixels.
AREAS = {"park": (PARK, 0.16), "water": (WATER, 0.24)}
LINES = {
    "street": (GREY, 0.2, 0.7),
    "main street": (GREY, 0.36, 1.5),
    "motorway": (GREY, 0.42, 2.0),
    "bridge": (GREY, 0.55, 2.6),
}
_MOST_POINTS = 18_000  # they are sent with every map
_DETAIL_DEGREES = 4e-5
_LETTER_PX, _LABEL_ROOM_PX, _MOST_LABELS = 6, 34, 8


@dataclass(frozen=True)
class City:
    shapes: dict[str, list[Line]]  # by kind
    places: dict[str, list[float]]  # by name


class StreetLabel(NamedTuple):
    text: str
    at: list[float]
    angle: float  # degrees anticlockwise, never upside down


@cache
def sample_city() -> City:
    city = City({kind: FixedRows() for kind in AREAS | LINES}, {})
    for feature in json.loads((SAMPLE_FOLDER / "city.geojson").read_text("utf-8"))["features"]:
        kind, points = feature["properties"]["kind"], feature["geometry"]["coordinates"]
        if kind == "place":
            city.places[feature["properties"]["name"]] = points
        else:
            city.shapes[kind].append(points[0] if kind in AREAS else points)
    return city


@cache
def sample_streets() -> Streets:
    from tralfm_core.places.streets.geojson import with_junctions
    from tralfm_core.places.streets.network import build_streets

    ways = Ways()
    for kind, highway in (("main street", "primary"), ("street", "residential")):
        for line in sample_city().shapes[kind]:
            ways.add(np.array(line), {"highway": highway})
    ways.lines = with_junctions(ways.lines)
    return build_streets(ways)


def city_of(geometry: StreetGeometry, frame: Frame) -> City:
    """The main streets, and as many of the others as there is room for, from the frame's middle outwards."""
    import shapely

    streets = geometry.streets
    kinds = np.digitize(streets.classes, [MOTORWAY, SECONDARY, MINOR], right=True)  # 3 is not drawn
    lines, firsts = _joined(geometry, kinds)
    lines, kinds = shapely.simplify(lines, _DETAIL_DEGREES, preserve_topology=False), kinds[firsts]
    away = np.hypot(*frame.offsets(geometry.degrees[streets.starts[firsts]]).T) / frame.span
    order = np.argsort(away * (1 + kinds**2), kind="stable")
    order = order[kinds[order] < 3]
    order = order[np.cumsum(shapely.get_num_coordinates(lines[order])) <= _MOST_POINTS]
    city = City({kind: FixedRows() for kind in AREAS | LINES}, {})
    for number, kind in enumerate(("motorway", "main street", "street")):
        city.shapes[kind] += rounded(map(shapely.get_coordinates, lines[order[kinds[order] == number]]))
    return city


def chained(steps: list[Line]) -> list[Line]:
    """Steps that continue each other, as one line. Without a GPU, a browser pays for each point."""
    import shapely

    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(steps))) if steps else ()
    return rounded(map(shapely.get_coordinates, merged))


def simplified(paths: list[Points]) -> list[Points]:
    """Lines along streets, with no more detail than the streets are drawn with."""
    import shapely

    if not paths:
        return []
    owners = np.repeat(np.arange(len(paths)), list(map(len, paths)))
    lines = shapely.linestrings(np.concatenate(paths), indices=owners)
    lines = shapely.simplify(lines, _DETAIL_DEGREES, preserve_topology=False)
    return np.split(shapely.get_coordinates(lines), np.cumsum(shapely.get_num_coordinates(lines))[:-1])


def street_labels(
    geometry: StreetGeometry, traffic: NDArray[np.float64], frame: Frame, size: Sequence[int]
) -> list[StreetLabel]:
    """A few of the streets in view, the longest and busiest first. `traffic` (S,) weighs each segment."""
    streets, scale = geometry.streets, frame.pixels_per_degree(*size)
    at = frame.offsets(geometry.degrees[streets.starts[:-1]]) * scale
    shown = np.flatnonzero(
        (abs(at) < np.array(size) / 2 - 2 * _LABEL_ROOM_PX).all(axis=1) & (streets.names != "")
    )
    street, names = pd.factorize(streets.names[shown], sort=True)
    weights = traffic[shown] * geometry.lengths_m[shown]
    labels: list[StreetLabel] = []
    taken = np.zeros((0, 2))
    for number in np.argsort(-np.bincount(street, weights), kind="stable")[: 5 * _MOST_LABELS]:
        if len(labels) == _MOST_LABELS:
            break
        own, half_px = shown[street == number], len(names[number]) * _LETTER_PX / 2
        spots = (
            frame.offsets(geometry.points_at(np.repeat(own, 8), np.tile(np.arange(8) / 8, len(own)))) * scale
        )
        middle = spots[np.hypot(*(spots - np.median(spots, axis=0)).T).argmin()]
        near = spots[np.hypot(*(spots - middle).T) < max(half_px, _LABEL_ROOM_PX)]
        way = np.linalg.svd(near - near.mean(axis=0), full_matrices=False)[2][0]  # the street's own direction
        covered = near.mean(axis=0) + np.linspace(-half_px, half_px, 7)[:, None] * way
        crowded = (np.linalg.norm(covered[:, None] - taken, axis=-1) < _LABEL_ROOM_PX).any()
        if not crowded and np.ptp(near @ way) > half_px:
            taken = np.concatenate([taken, covered])
            angle = (np.degrees(np.arctan2(way[1], way[0])) + 90) % 180 - 90
            point = frame.points_at(covered[3] / scale).round(5).tolist()
            labels.append(StreetLabel(names[number], point, round(angle)))
    return labels


def _joined(geometry: StreetGeometry, kinds: NDArray[np.integer]) -> tuple[NDArray, NDArray[np.int64]]:
    """Runs of segments of one kind that continue each other, as shapely's lines, and each's first segment."""
    import shapely

    begins = np.append(True, (geometry.ends[1:, 0] != geometry.ends[:-1, 1]) | (np.diff(kinds) != 0))
    runs = np.repeat(np.cumsum(begins) - 1, np.diff(geometry.streets.starts))
    return np.asarray(shapely.linestrings(geometry.degrees, indices=runs)), np.flatnonzero(begins)
