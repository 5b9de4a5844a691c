"""A prediction's map, its bars and its reasons."""

from collections.abc import Callable, Sequence
from functools import partial

import streamlit as st

from pages.widgets.common.map_panel import map_footer, show_map
from pages.widgets.common.panels import show_chart
from pages.widgets.common.store import OpenModel
from pages.widgets.common.text import notice, say
from tralfm_core.figures.charts.clusters import mix_chart
from tralfm_core.figures.charts.common import ranked_bars
from tralfm_core.figures.maps.prediction import (
    AHEAD_COLOUR,
    NEXT_COLOUR,
    Journey,
    markers_of,
    prediction_map,
    starting_frame,
    step_name,
)
from tralfm_core.figures.wording import counted
from tralfm_core.predict import Prediction

MAP_SIZE = (660, 470)


def journey_map(
    opened: OpenModel,
    journey: Journey,
    around: Sequence[int],
    on_click: Callable[[int], None] | None,
    key: str,
    legend: str,
) -> None:
    """The view changes only with `around`, so it stays where the user has put it."""
    scene, clicks = opened.scene, st.session_state.get("map-clicks", 0)

    def clicked() -> None:
        st.session_state["map-clicks"] = clicks + 1
        for name, picked in st.session_state[key].selection.objects.items():
            if on_click and picked and name.endswith(f"-{clicks}"):
                on_click(picked[0]["code"])

    markers, frame = opened.once("markers", lambda: markers_of(scene)), starting_frame(scene, around)
    draw = partial(prediction_map, scene, markers, journey, frame, clicks=clicks)
    show_map(draw, MAP_SIZE, key, scene, on_select=clicked if on_click else "ignore")
    map_footer(scene, f"Blue is the path so far. {legend}")


def next_bars(opened: OpenModel, prediction: Prediction, here: int, truth: int | None = None) -> None:
    if not prediction.next:
        notice(prediction.reason or "", "warning")
        return
    names = [
        f"{at} · {step_name(opened.scene, here, each.code)}" for at, each in enumerate(prediction.next, 1)
    ]
    colours = [AHEAD_COLOUR if option.code == truth else NEXT_COLOUR for option in prediction.next]
    with st.container(gap="xxsmall"):
        st.markdown("**Likely next**")
        show_chart(ranked_bars(names, [option.probability for option in prediction.next], colours), "next")


def support_sentence(prediction: Prediction, has_vehicle: bool) -> None:
    if not prediction.next:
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


def reasons(opened: OpenModel, prediction: Prediction, path: Sequence[int]) -> None:
    locations = opened.model.dataset.locations
    route, mix = st.columns([3, 2], gap="medium")
    with route, st.container(gap="xsmall"):
        st.markdown("**The path so far**")
        say(" → ".join(locations.names[list(path)]))
        if prediction.context:
            st.markdown("**The context used**", help="The end of the path that training trips share with it.")
            say(" → ".join(locations.names[locations.codes[each]] for each in prediction.context))
    with mix, st.container(gap="xxsmall"):
        st.markdown(
            "**The patterns that it fits**", help="The mix of factors that best explains this path (θ)."
        )
        show_chart(mix_chart(prediction.factor_mix, opened.factors, 3), "mix")
