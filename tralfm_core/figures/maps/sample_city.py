"""The sample city's own streets, which stand in for map tiles under simulated data."""

import json
from dataclasses import dataclass
from functools import cache

from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.figures.theme import GREY, PARK, WATER

Line = list[list[float]]

# Kind: colour and opacity, then for lines the width in pixels.
AREAS = {"park": (PARK, 0.16), "water": (WATER, 0.24)}
LINES = {"street": (GREY, 0.2, 0.7), "main street": (GREY, 0.36, 1.8), "bridge": (GREY, 0.55, 2.6)}


@dataclass(frozen=True)
class City:
    shapes: dict[str, list[Line]]  # by kind
    places: dict[str, list[float]]  # by name


@cache
def sample_city() -> City:
    city = City({kind: [] for kind in AREAS | LINES}, {})
    for feature in json.loads((SAMPLE_FOLDER / "city.geojson").read_text("utf-8"))["features"]:
        kind, points = feature["properties"]["kind"], feature["geometry"]["coordinates"]
        if kind == "place":
            city.places[feature["properties"]["name"]] = points
        else:
            city.shapes[kind].append(points[0] if kind in AREAS else points)
    return city
