"""The map of a trip under way, on which a path can also be clicked together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pydeck

from tralfm_core.analysis.factors.areas import areas_of
from tralfm_core.degrees import METRES_PER_DEGREE, distance_m
from tralfm_core.figures.maps.decks import (
    Size,
    arrowheads,
    deck,
    dots,
    labels,
    lines,
    literal,
    place_names,
    street_names,
)
from tralfm_core.figures.maps.geometry import FixedRows, Frame, Points, midpoints, rounded
from tralfm_core.figures.maps.labelling import Box, take_room
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.maps.trip_ends import KNOWN_KINDS, with_area_names
from tralfm_core.figures.theme import BLUE, GREEN, GREY, PALETTE, PAPER, VERMILION, rgba
from tralfm_core.places.naming import headings
from tralfm_core.predict.answers import NextLocation

PATH_COLOUR, NEXT_COLOUR, AHEAD_COLOUR, END_COLOUR = BLUE, VERMILION, GREEN, PALETTE[6]
PLACE_LETTERS = "ABCD"
_LEAST_DRAWN = 0.03  # less likely places and steps would hide the rest
_CELLS_IN_VIEW, _STEPS_IN_VIEW = 18, 7
_RANK_PX, _LETTER_PX = (20, 20), (52, 24)  # with a margin
_LETTER_WAYS = np.array(
    [(0, -1), (0, 1), (1, 0), (-1, 0), (0.8, -0.8), (-0.8, -0.8), (0.8, 0.8), (-0.8, 0.8)]
)
# Steps on a grid are a few pixels long. So a rank moves on the way that its step goes, or nearly.
_RANK_SHIFTS_PX, _RANK_TURNS = np.arange(0, 42, 6), np.radians([0, 30, -30])

Room = Callable[[list[float], Points, Size], list[int]]
"""As `take_room`, for a position in degrees."""


@dataclass(frozen=True, eq=False)
class Journey:
    """Locations are codes."""

    path: Sequence[int] = ()
    options: Sequence[NextLocation] = ()
    ahead: Sequence[int] = ()  # after the path: the likeliest steps, or those that really came
    places: Sequence[NextLocation] = ()  # where it may end
    track: Points | None = None  # the path's GPS points, drawn in its stead
    track_ahead: Points | None = None


def starting_frame(scene: Scene, around: Sequence[int] = ()) -> Frame:
    """All the cameras. A grid's cells can be told apart only close up, by default at its busiest place."""
    if not scene.is_grid:
        return scene.frame
    stops = np.array(around if len(around) else scene.transitions.ends[0])
    cells = _CELLS_IN_VIEW * (scene.locations.cell_size_m or 0) / METRES_PER_DEGREE
    return Frame.around(scene.positions[stops], margin=0.2).at_least(
        max(cells, _STEPS_IN_VIEW * scene.usual_step)
    )


def place_name(scene: Scene, code: int) -> str:
    """On a grid, a street or an offset says little of where in the city it is, so its area follows."""
    name, dataset = str(scene.locations.names[code]), scene.model.dataset
    if not scene.is_grid or code >= len(dataset.locations):
        return name
    areas = areas_of(dataset)
    area = areas.of_location[code]
    says_more = areas.kinds[area] in KNOWN_KINDS and areas.names[area] not in name
    return f"{name} ({areas.names[area]})" if says_more else name


def step_name(scene: Scene, here: int, there: int) -> str:
    """Neighbouring cells have much the same name, so on a grid the way there is given, and any street."""
    name = str(scene.locations.names[there])
    if not scene.is_grid:
        return name
    start, end = scene.positions[[here]], scene.positions[[there]]
    way = f"{distance_m(start, end)[0].round(-1):,.0f} m {headings(start, end)[0]}"
    return way if scene.locations.is_cell[there] else f"{way}, {name}"


def markers_of(scene: Scene, frame: Frame | None = None) -> list[dict[str, Any]]:
    """The locations that can be clicked, perhaps only those in a frame. A grid has thousands."""
    shown = scene.drawn if frame is None else frame.holds(scene.positions)
    codes = np.flatnonzero(shown[: len(scene.model.dataset.locations)])
    places, names = scene.marker_positions[codes].round(5).tolist(), scene.locations.names[codes]
    return FixedRows(
        {"at": at, "code": code, "tip": literal(name)}
        for at, code, name in zip(places, codes.tolist(), names, strict=True)
    )


def prediction_map(
    scene: Scene,
    ground: Sequence[pydeck.Layer],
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
    name, pointing = f"locations-{clicks}", {"pickable": True, "auto_highlight": True}
    if scene.is_grid:  # unseen until pointed at, and wide enough to catch any click near a road
        radius, look = 0.6 * (scene.locations.cell_size_m or 0), {"highlight_color": rgba(PATH_COLOUR, 0.35)}
        choices = dots(name, markers, rgba(GREY, 0), radius, "at", radius_units="meters", **look, **pointing)
    else:
        look = {"highlight_color": rgba(NEXT_COLOUR)}
        choices = dots(name, markers, rgba(GREY), 4.5, "at", **look, **pointing)
    names = [*place_names(scene, scene.marker_positions), *street_names(scene, frame, size)]
    drawn = deck([*ground, *names, choices], frame, size, tiles)
    if scene.is_grid:
        with_area_names(drawn, scene, size)
    *way, vehicle = _trail(scene, "path", journey.path, journey.track, PATH_COLOUR, 0)
    taken = [Box(x, y, *_RANK_PX) for x, y in frame.pixels(np.reshape(vehicle.data, (-1, 2)), size)]

    def room(at: list[float], shifts: Points, box: Size) -> list[int]:
        return take_room(frame.pixels(np.array(at), size).tolist(), shifts.tolist(), box, taken, size)

    arrows, ranks = _options(scene, journey, clicks, room)
    discs, letters = _places(scene, journey.places, room)
    drawn.layers += [
        discs,
        *_trail(scene, "ahead", [*journey.path[-1:], *journey.ahead], journey.track_ahead, AHEAD_COLOUR, 1),
        *arrows,
        *way,
        letters,
        vehicle,
        *ranks,
    ]
    return drawn


def _rim(width_px: float) -> dict[str, Any]:
    return {"stroked": True, "get_line_color": rgba(PAPER), "get_line_width": width_px}


def _trail(
    scene: Scene, name: str, codes: Sequence[int], track: Points | None, colour: str, skip: int
) -> list[pydeck.Layer]:
    """A line along the GPS points, or else through the locations, with a dot on each but the first `skip`."""
    if track is not None:
        points = track.round(5).tolist()
        return [
            lines(name, [points], rgba(colour), 4, "-"),
            dots(f"{name}-end", points[-1:], rgba(colour), 8, "-", **_rim(2)),
        ]
    stops = np.array([code for code in codes if scene.drawn[code]], np.int64)
    steps = scene.paths(np.column_stack([stops[:-1], stops[1:]]), scene.marker_positions)
    points = scene.marker_positions[stops[skip:]].round(5).tolist()
    return [
        lines(name, rounded(steps), rgba(colour), 4, "-"),
        arrowheads(
            f"{name}-arrows", *midpoints(steps, scene.frame.lat), np.full(len(steps), 16), rgba(colour)
        ),
        dots(f"{name}-stops", points, rgba(colour), 5.5, "-", **_rim(1.5)),
        dots(f"{name}-end", points[-1:], rgba(colour), 8.5, "-", **_rim(2)),
    ]


def _places(scene: Scene, places: Sequence[NextLocation], room: Room) -> tuple[pydeck.Layer, pydeck.Layer]:
    """A disc that grows with the probability, and a label on a side of it that has room."""
    likely = [place for place in places if place.probability >= _LEAST_DRAWN]
    shown = [pair for pair in zip(PLACE_LETTERS, likely, strict=False) if scene.drawn[pair[1].code]]
    named = [
        (f"{letter} {place.probability:.0%}", scene.marker_positions[place.code].round(5).tolist())
        for letter, place in shown
    ]
    plate = {"background": True, "background_padding": [5, 2], "get_background_color": rgba(END_COLOUR)}
    letters = labels("end-letters", named, rgba(PAPER), 13, get_pixel_offset="offset", **plate)
    for row in letters.data:  # a label in the middle of another disc would seem to be that one's
        room(row["at"], np.zeros((1, 2)), (10, 10))
    for row, (_, place) in zip(letters.data, shown, strict=True):
        radius = round(6 + 40 * place.probability**0.5)
        sides = np.concatenate([_LETTER_WAYS * (radius + gap + np.array([20, 5])) for gap in (0, 15, 30)])
        row |= {"radius": radius, "offset": room(row["at"], sides, _LETTER_PX)}
    letters.data.reverse()  # the likeliest is on top
    outline = {"stroked": True, "get_line_color": rgba(END_COLOUR), "get_line_width": 1.5}
    return dots("ends", letters.data, rgba(END_COLOUR, 0.25), "radius", "at", **outline), letters


def _options(
    scene: Scene, journey: Journey, clicks: int, room: Room
) -> tuple[list[pydeck.Layer], list[pydeck.Layer]]:
    """An arrow to each, as wide as it is likely, and its rank at the far end, or beyond if that is taken."""
    ranked = [
        (rank, option)
        for rank, option in enumerate(journey.options, 1)
        if scene.drawn[option.code] and (rank == 1 or option.probability >= _LEAST_DRAWN)
    ]
    if not ranked:
        return [], []
    here = journey.path[-1]
    steps = np.array([(here if scene.drawn[here] else option.code, option.code) for _, option in ranked])
    paths = scene.paths(steps, scene.marker_positions)
    if journey.track is not None:
        paths = [np.vstack([journey.track[-1], path[1:]]) for path in paths]
    widths = 1.5 + 6 * np.array([option.probability for _, option in ranked])
    data = [
        {"path": path, "at": path[-1], "width": width, "code": option.code}
        | {"tip": literal(f"{option.name}\n{option.probability:.1%} likely")}
        for (_, option), path, width in zip(ranked, rounded(paths), widths.tolist(), strict=True)
    ]
    colour = rgba(NEXT_COLOUR)
    plate = {
        "background": True,
        "background_padding": [5, 2],
        "background_border_radius": 9,
        "pickable": True,
    }
    look = {"get_background_color": colour, "get_border_color": rgba(PAPER), "get_border_width": 1.5}
    ranks = labels(f"next-{clicks}", [], rgba(PAPER), 12, get_pixel_offset="offset", **plate, **look)
    for (rank, _), row, path in zip(ranked, data, paths, strict=True):
        east, north = scene.frame.offsets(path[-1]) - scene.frame.offsets(path[0])
        turns = np.arctan2(-north, east) + _RANK_TURNS
        shifts = _RANK_SHIFTS_PX[:, None, None] * np.column_stack([np.cos(turns), np.sin(turns)])
        ranks.data.append(
            row | {"text": str(rank), "offset": room(path[-1].tolist(), shifts.reshape(-1, 2), _RANK_PX)}
        )
    ranks.data.reverse()
    return [
        lines(f"arrows-{clicks}", data[::-1], rgba(NEXT_COLOUR, 0.85), "width", "path", pickable=True),
        arrowheads("arrowheads", *midpoints(paths, scene.frame.lat), 9 + 1.8 * widths, colour),
    ], [ranks]
