"""The map on which a path is clicked together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pydeck

from tralfm_core.analysis.factors.place_names import DIRECTIONS
from tralfm_core.degrees import METRES_PER_DEGREE, local_metres
from tralfm_core.figures.maps.decks import (
    Size,
    arrowheads,
    backdrop,
    deck,
    dots,
    labels,
    lines,
    literal,
    place_names,
)
from tralfm_core.figures.maps.geometry import Frame, midpoints, rounded
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import BLUE, GREEN, GREY, PAPER, VERMILION, rgba
from tralfm_core.predict import NextLocation

PATH_COLOUR, NEXT_COLOUR, AHEAD_COLOUR = BLUE, VERMILION, GREEN
_CELLS_IN_VIEW, _STEPS_IN_VIEW = 12, 5


@dataclass(frozen=True)
class Journey:
    """Locations are codes."""

    path: Sequence[int] = ()
    options: Sequence[NextLocation] = ()
    ahead: Sequence[int] = ()  # after the path: the likeliest steps, or the one that really came


def starting_frame(scene: Scene, around: Sequence[int] = ()) -> Frame:
    """All the cameras. A grid's cells can be told apart only close up, by default at its busiest place."""
    if not scene.is_grid:
        return scene.frame
    stops = np.array(around if len(around) else scene.transitions.ends[0])
    cells = _CELLS_IN_VIEW * (scene.locations.cell_size_m or 0) / METRES_PER_DEGREE
    return Frame.around(scene.positions[stops]).at_least(max(cells, _STEPS_IN_VIEW * scene.usual_step))


def step_name(scene: Scene, here: int, there: int) -> str:
    """A cell's name tells a reader nothing, so on a grid the way to it comes first."""
    name = str(scene.locations.names[there])
    if not scene.is_grid:
        return name
    east, north = np.diff(local_metres(scene.positions[[here, there]]), axis=0)[0]
    heading = DIRECTIONS[round(np.arctan2(north, east) / (np.pi / 4)) % len(DIRECTIONS)]
    return f"{np.hypot(east, north).round(-1):,.0f} m {heading} ({name})"


def markers_of(scene: Scene) -> list[dict[str, Any]]:
    """Every location that can be clicked. A grid has thousands, so make this once for a model."""
    codes = np.flatnonzero(scene.drawn)
    places, names = scene.marker_positions[codes].round(5).tolist(), scene.locations.names[codes]
    return [
        {"at": at, "code": code, "tip": literal(name)}
        for at, code, name in zip(places, codes.tolist(), names, strict=True)
    ]


def prediction_map(
    scene: Scene,
    markers: Sequence[dict[str, Any]],
    journey: Journey,
    frame: Frame,
    size: Size,
    tiles: bool = False,
    *,
    clicks: int = 0,
) -> pydeck.Deck:
    """Whatever can be clicked has a `code`.

    Those layers are renamed at each of the `clicks`: Streamlit then forgets its selection, which would dim
    the other markers and swallow a second click on the same one.
    """
    pointing = {"pickable": True, "auto_highlight": True, "highlight_color": rgba(NEXT_COLOUR)}
    if scene.is_grid:  # they shrink when the map is zoomed out, or they would cover it
        radius = (scene.locations.cell_size_m or 0) / 7
        sized = {"radius_units": "meters", "radius_min_pixels": 1.2, "radius_max_pixels": 7}
        choices = dots(f"locations-{clicks}", markers, rgba(GREY, 0.8), radius, "at", **pointing, **sized)
    else:
        choices = dots(f"locations-{clicks}", markers, rgba(GREY), 4.5, "at", **pointing, **_rim(1))
    arrows, ranks = _options(scene, journey, clicks)
    layers = [
        *backdrop(scene),
        *place_names(scene, scene.marker_positions),
        choices,
        *arrows,
        *_trail(scene, "ahead", [*journey.path[-1:], *journey.ahead], AHEAD_COLOUR, 1),
        *_trail(scene, "path", journey.path, PATH_COLOUR, 0),
        *ranks,
    ]
    return deck(layers, frame, size, tiles)


def _rim(width_px: float) -> dict[str, Any]:
    return {"stroked": True, "get_line_color": rgba(PAPER), "get_line_width": width_px}


def _trail(scene: Scene, name: str, codes: Sequence[int], colour: str, skip: int) -> list[pydeck.Layer]:
    """A line through the locations, and a dot on each but the first `skip`."""
    stops = np.array([code for code in codes if scene.drawn[code]], np.int64)
    steps = scene.paths(np.column_stack([stops[:-1], stops[1:]]), scene.marker_positions)
    points = scene.marker_positions[stops[skip:]].round(5).tolist()
    return [
        lines(name, rounded(steps), rgba(colour), 4, "-"),
        arrowheads(
            f"{name}-arrows", *midpoints(steps, scene.frame.lat), np.full(len(steps), 16), rgba(colour)
        ),
        dots(f"{name}-stops", points, rgba(colour), 5.5, "-", **_rim(1.5)),
        dots(f"{name}-end", points[-1:], rgba(colour), 13 if skip else 8.5, "-", **_rim(2)),
    ]


def _options(scene: Scene, journey: Journey, clicks: int) -> tuple[list[pydeck.Layer], list[pydeck.Layer]]:
    """An arrow to each, as wide as it is likely, and its rank at the far end. The likeliest is on top."""
    ranked = [pair for pair in enumerate(journey.options, 1) if scene.drawn[pair[1].code]][::-1]
    if not ranked:
        return [], []
    here = journey.path[-1]
    steps = np.array([(here if scene.drawn[here] else option.code, option.code) for _, option in ranked])
    paths = scene.paths(steps, scene.marker_positions)
    widths = 1.5 + 8 * np.array([option.probability for _, option in ranked])
    data = [
        {"path": path, "at": path[-1], "width": width, "code": option.code}
        | {"tip": literal(f"{option.name}\n{option.probability:.1%} likely")}
        for (_, option), path, width in zip(ranked, rounded(paths), widths.tolist(), strict=True)
    ]
    ranks = [(str(rank), path[-1].tolist()) for (rank, _), path in zip(ranked, paths, strict=True)]
    colour = rgba(NEXT_COLOUR)
    return [
        lines(f"arrows-{clicks}", data, rgba(NEXT_COLOUR, 0.85), "width", "path", pickable=True),
        arrowheads("arrowheads", *midpoints(paths, scene.frame.lat), 9 + 1.8 * widths, colour),
    ], [
        dots(f"next-{clicks}", data, colour, 8.5, "at", pickable=True, **_rim(1.5)),
        labels("ranks", ranks, rgba(PAPER), 12),
    ]
