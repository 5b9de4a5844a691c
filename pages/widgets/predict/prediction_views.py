"""A prediction's map, its bars and its reasons."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape

import numpy as np
import pydeck
import streamlit as st

from pages.widgets.common.map_panel import map_footer, show_map
from pages.widgets.common.store import OpenModel, shows_records
from pages.widgets.common.text import notice, say
from tralfm_core.figures.maps.decks import backdrop
from tralfm_core.figures.maps.density import density_layer
from tralfm_core.figures.maps.prediction import (
    AHEAD_COLOUR,
    END_COLOUR,
    NEXT_COLOUR,
    PLACE_LETTERS,
    Journey,
    markers_of,
    place_name,
    prediction_map,
    starting_frame,
    step_name,
)
from tralfm_core.figures.theme import factor_colour, faded
from tralfm_core.figures.wording import counted
from tralfm_core.predict.answers import Prediction

MAP_SIZE = (660, 470)
_PATTERNS_SHOWN, _LEAST_SHARE = 3, 0.005
_LEAST_CHANCE = 0.0005  # less would read as 0.0%


def journey_map(
    opened: OpenModel,
    journey: Journey,
    around: Sequence[int],
    on_click: Callable[[int], None],
    key: str,
    legend: str,
    whole_city: bool = True,
) -> None:
    """The view changes only with `around`, so it stays where the user has put it.

    Unless the `whole_city` can be clicked, only what is in that view can, which is much less to send.
    """
    scene, clicks = opened.scene, st.session_state.get("map-clicks", 0)

    def clicked() -> None:
        st.session_state["map-clicks"] = clicks + 1
        for name, picked in st.session_state[key].selection.objects.items():
            if picked and name.endswith(f"-{clicks}"):
                on_click(picked[0]["code"])

    frame, ground = starting_frame(scene, around), opened.once("ground", lambda: _ground(opened))
    reach = None if whole_city or not scene.is_grid else frame.at_least(1.5 * frame.span)
    markers = opened.once(("markers", reach), lambda: markers_of(scene, reach))
    draw = partial(prediction_map, scene, ground, markers, journey, frame, clicks=clicks)
    with st.container(gap="xxsmall"):
        show_map(draw, MAP_SIZE, key, scene, on_select=clicked)
        map_footer(
            scene, f"Blue is the way so far, orange may come next, and violet may be the end. {legend}"
        )


def _ground(opened: OpenModel) -> list[pydeck.Layer]:
    """Where there are no streets to draw, the GPS points show them."""
    points = opened.model.dataset.trajectories.points
    if points is None or opened.scene.city or not shows_records():
        return backdrop(opened.scene)
    return [density_layer(points)]


def forecast(
    opened: OpenModel, prediction: Prediction, here: int, came_next: int = -1, ended: int = -1
) -> None:
    """The destinations, the next locations and the patterns. What really happened is green."""
    if not prediction.next:
        notice(prediction.reason or "", "warning")
        return
    if end := prediction.destination:
        low, usual, high = (max(round(each), 1) for each in (end.minutes_low, end.minutes, end.minutes_high))
        rows = []
        for letter, place in zip(PLACE_LETTERS, end.places, strict=False):
            colour = AHEAD_COLOUR if place.code == ended else END_COLOUR
            rows.append((f"{letter} · {place_name(opened.scene, place.code)}", place.probability, colour))
        _bars("ends", f"Likely to end in about {usual} min" + f" ({low} to {high})" * (low < high), rows)
    rows = []
    for rank, each in enumerate(prediction.next, 1):
        colour = AHEAD_COLOUR if each.code == came_next else NEXT_COLOUR
        if each.probability >= _LEAST_CHANCE or each.code == came_next:
            rows.append((f"{rank} · {step_name(opened.scene, here, each.code)}", each.probability, colour))
    _bars("next", "Likely next", rows)
    mix, factors = prediction.factor_mix, opened.factors
    leading = [at for at in np.argsort(-mix, kind="stable")[:_PATTERNS_SHOWN] if mix[at] >= _LEAST_SHARE]
    rows = [(factors[at].label, mix[at], factor_colour(factors[at].number)) for at in leading]
    _bars("mix", "The patterns that it fits", rows)


def _bars(name: str, title: str, rows: Iterable[tuple[str, float, str]]) -> None:
    """Labels, shares and colours, as plain HTML: three charts would not keep up with a trip that plays."""
    bars = "".join(
        f'<div class="tl-chance" title="{escape(label)}" style="border-color:{colour};background:'
        f'linear-gradient(90deg,{faded(colour, 0.35)} {share:.1%},{faded(colour, 0.07)} 0)">'
        f"<span>{escape(label)}</span><b>{share:.1%}</b></div>"
        for label, share, colour in rows
    )
    st.html(f'<div class="tl-chances-{name}"><b>{title}</b>{bars}</div>')


def support_sentence(prediction: Prediction, has_vehicle: bool) -> None:
    if not prediction.context:
        return
    depth = len(prediction.context)
    used = "the last location" if depth == 1 else f"the last {depth} locations"
    own = (
        f", {f'{prediction.own_trips:,}' if prediction.own_trips else 'none'} of them by this vehicle"
        if has_vehicle
        else ""
    )
    support = (
        f"Based on {used}: {counted(prediction.support_trips, 'training trip')} went on from there{own}."
    )
    say(" ".join([support, *prediction.notes]), quiet=True)
