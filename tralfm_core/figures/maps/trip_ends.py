"""Layers over a map of routes: where a factor's trips start and end, a few real trips, and the main areas."""

from collections.abc import Sequence
from urllib.parse import quote

import numpy as np
import pydeck

from tralfm_core.analysis.factors.areas import areas_of
from tralfm_core.analysis.factors.coherence import top_rows
from tralfm_core.analysis.factors.glance import Glance
from tralfm_core.analysis.factors.groups import Group
from tralfm_core.clock import local_time
from tralfm_core.figures.maps.decks import Size, dots, labels, layer, lines, literal
from tralfm_core.figures.maps.geometry import Frame
from tralfm_core.figures.maps.labelling import GAP_PX, SIDES, Mark, end_marks, place_labels
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import GREY, INK, PAPER, rgba
from tralfm_core.figures.wording import length_and_duration

_MOST_ENDS, _MOST_AREAS = 5, 9
_END_FONT_PX, _AREA_FONT_PX = 14, 12
_SHAPES = "data:image/svg+xml," + quote(
    f'<svg xmlns="http://www.w3.org/2000/svg" width="192" height="64" fill="{PAPER}" stroke="{INK}" '
    'stroke-width="8"><circle cx="32" cy="32" r="21"/>'
    '<path d="M77 13h38v38H77zM160 7l25 25-25 25-25-25z"/></svg>'
)
KNOWN_KINDS = ("downtown", "airport", "city", "district", "zone", "point")


def add_ends(drawn: pydeck.Deck, scene: Scene, glance: Glance, frame: Frame, size: Size) -> None:
    """A circle for an origin, a square for a destination, and a diamond for both."""
    marks = [mark for mark in end_marks(glance, _MOST_ENDS) if scene.drawn[mark.location]]
    points = scene.positions[[mark.location for mark in marks]]
    data = [
        {"at": at, "tip": literal(_tip(mark)), "role": mark.role}
        for mark, at in zip(marks, points.round(5).tolist(), strict=True)
    ]
    icons = {
        role: {"x": 64 * at, "y": 0, "width": 64, "height": 64}
        for at, role in enumerate(("origin", "destination", "both"))
    }
    drawing = {"icon_atlas": _SHAPES, "icon_mapping": icons, "pickable": True}
    for each in drawn.layers:
        if each.id == "places":  # a name stands once
            each.data = [row for row in each.data if row["text"] not in [mark.area for mark in marks]]
    drawn.layers += [
        *_name_layers("ends", marks, scene, frame, size, _END_FONT_PX),
        layer("IconLayer", "ends", data, get_position="at", get_icon="role", get_size=21, **drawing),
    ]


def with_area_names(drawn: pydeck.Deck, scene: Scene, size: Size) -> pydeck.Deck:
    """Names the areas where most trips begin and end, on a map of the whole scene."""
    if scene.is_map and not scene.is_sample:  # the sample city has its own
        areas = areas_of(scene.model.dataset)
        traffic = np.bincount(areas.of_location, areas.ends) * np.isin(areas.kinds, KNOWN_KINDS)
        marks = [Mark(areas.names[at], areas.busiest(at), 0, 0) for at in top_rows(traffic, _MOST_AREAS)]
        badges = [badge["at"] for each in drawn.layers if each.id == "badges" for badge in each.data]
        drawn.layers += _name_layers("areas", marks, scene, scene.frame, size, _AREA_FONT_PX, badges)
        drawn.layers.sort(key=lambda each: each.id in ("badges", "numbers"))  # these stay on top
    return drawn


def trip_layers(scene: Scene, glance: Glance, with_records: bool) -> list[pydeck.Layer]:
    """The typical trips, dark in a light casing. `with_records` allows their GPS points and times."""
    dataset, trips = scene.model.dataset, scene.model.dataset.trajectories
    group, data = Group(glance.typical_trips, np.ones(len(glance.typical_trips))), []
    for trip, metres, seconds in zip(
        group.trips, group.lengths_m(dataset), group.durations_s(dataset), strict=True
    ):
        stops = trips.locations[trips.span(trip)]
        if with_records and trips.points is not None and not dataset.is_matched:
            path = trips.points.degrees(slice(*trips.points.starts[trip : trip + 2]))
        elif scene.drawn[stops].sum() > 1:
            path = scene.paths(stops[None, scene.drawn[stops]])[0]
        else:
            continue
        start = local_time(trips.times_s[trips.starts[trip]], dataset.timezone)
        figures = length_and_duration(metres / 1000 if scene.is_map else None, seconds / 60)
        kind = "A simulated trip" if dataset.simulated else "A real trip"
        when = f", on a {start:%A at %H:%M}" * with_records
        data.append({"path": path.round(5).tolist(), "tip": f"{kind}{when}\n{figures}"})
    return [
        lines("trip-casings", data, rgba(PAPER, 0.9), 3.2, "path", pickable=True),
        lines("trips", data, rgba(INK), 1.4, "path"),
    ]


def _tip(mark: Mark) -> str:
    shares = (("start", mark.starting), ("end", mark.ending))
    return "\n".join(
        [mark.area, *(f"{share:.0%} of its trips {verb} here" for verb, share in shares if share)]
    )


def _name_layers(
    name: str, marks: list[Mark], scene: Scene, frame: Frame, size: Size, font_px: int, avoided: Sequence = ()
) -> list[pydeck.Layer]:
    texts, points = [mark.text for mark in marks], scene.positions[[mark.location for mark in marks]]
    others = frame.pixels(np.reshape(avoided, (-1, 2)), size)
    placings = place_labels(texts, frame.pixels(points, size), size, font_px, others)
    placed = [
        (text, at, each) for text, at, each in zip(texts, points.tolist(), placings, strict=True) if each
    ]
    plate = {"background": True, "background_padding": [5, 2], "background_border_radius": 4}
    placing = {
        "get_pixel_offset": "offset",
        "get_text_anchor": "anchor",
        "get_background_color": rgba(PAPER, 0.9),
    }
    names = labels(
        f"{name}-names", [(text, at) for text, at, _ in placed], rgba(INK), font_px, **plate, **placing
    )
    for row, (*_, (side, shift_px)) in zip(names.data, placed, strict=True):
        x, y = SIDES[side]
        row["offset"] = [2 * x * (GAP_PX + 8) + shift_px, 2 * y * (GAP_PX + font_px - 1)]
        row["anchor"] = {0: "middle", 0.5: "start", -0.5: "end"}[x]
    spots = dots(f"{name}-spots", [at for _, at, _ in placed], rgba(GREY), 3, "-")
    return [spots, names] if placed else []
