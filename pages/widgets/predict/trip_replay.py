"""Stepping through a real trip, with each prediction against what happened."""

from typing import TYPE_CHECKING

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.store import OpenModel
from pages.widgets.common.text import notice, say
from pages.widgets.predict.prediction_views import journey_map, next_bars, reasons, support_sentence
from tralfm_core.clock import local_time
from tralfm_core.figures.maps.prediction import Journey, step_name
from tralfm_core.figures.wording import counted
from tralfm_core.predict import DEFAULT_TOP
from tralfm_core.predict.replay import pick_trip, replay_trip

if TYPE_CHECKING:
    from tralfm_core.predict import Predictor

_STEPS_A_VIEW = 4  # on a grid, the map moves on after this many
_UNSEEN = "The model was not trained on this trip, so this is a fair test."
_SEEN = (
    "The model was trained on this trip, which flatters it. For a fair test, train a model with some trips "
    "held out."
)


def replay(opened: OpenModel, predictor: "Predictor", method: str, row: DeltaGenerator) -> None:
    model, dataset = opened.model, opened.model.dataset
    trips = model.held_out if len(model.held_out) else dataset.trajectories
    draw = st.session_state.get("draw", 0)
    trip = replay_trip(predictor, trips, pick_trip(trips, draw), method)
    key, last = f"step-{opened.id}-{draw}", len(trip.ranks)
    st.session_state.setdefault(key, 1)
    with row:
        st.button(
            "Another trip",
            icon=":material/shuffle:",
            on_click=st.session_state.update,
            args=({"draw": draw + 1},),
        )
        step = st.slider("Locations passed", 1, last, key=key)
        st.button(
            "Next step",
            type="primary",
            icon=":material/skip_next:",
            disabled=step == last,
            on_click=st.session_state.update,
            args=({key: min(step + 1, last)},),
        )
    path, truth, rank = trip.locations[:step], trip.locations[step], trip.ranks[step - 1]
    object_id, time_s = dataset.object_ids[trip.object_code], trip.times_s[step - 1]
    ids = dataset.locations.ids[path].tolist()
    prediction = predictor.predict(ids, object_id=object_id, time_s=time_s, method=method)
    picture, side = st.columns([3, 2], gap="medium")
    with picture:
        first = (step - 1) // _STEPS_A_VIEW * _STEPS_A_VIEW
        journey_map(
            opened,
            Journey(path, prediction.next, [truth]),
            trip.locations[max(first - 1, 0) : first + _STEPS_A_VIEW + 1],
            None,
            "replay-map",
            "Orange was predicted, and green is what happened.",
        )
    with side, st.container(gap="xsmall"):
        when = f"{local_time(time_s, dataset.timezone):%A %d %B %Y, %H:%M}"
        say(f"Vehicle {object_id}, {when}. {_UNSEEN if len(model.held_out) else _SEEN}", quiet=True)
        place = {0: f"not in the top {DEFAULT_TOP}", 1: "the first choice"}.get(rank, f"choice {rank}")
        notice(
            f"Next came {step_name(opened.scene, path[-1], truth)}: {place}. So far the first choice "
            f"was right in {trip.ranks[:step].count(1)} of {counted(step, 'step')}.",
            "success" if rank == 1 else "info" if rank else "warning",
        )
        next_bars(opened, prediction, path[-1], truth)
        support_sentence(prediction, has_vehicle=True)
    reasons(opened, prediction, path)
