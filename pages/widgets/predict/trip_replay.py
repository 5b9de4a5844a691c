"""Playing a recorded trip, with each prediction, and at last what happened."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.panels import show_part
from pages.widgets.common.store import OpenModel, shows_records
from pages.widgets.common.text import notice, say
from pages.widgets.common.waiting import awaited
from pages.widgets.predict.path_builder import BUILDING, start_path
from pages.widgets.predict.prediction_views import forecast, journey_map, support_sentence
from tralfm_core.clock import local_time
from tralfm_core.cutting import latest_points, latest_times_s
from tralfm_core.degrees import distance_m
from tralfm_core.figures.maps.prediction import Journey, place_name, step_name
from tralfm_core.figures.wording import counted
from tralfm_core.predict.answers import DEFAULT_TOP, METHODS
from tralfm_core.predict.replay import Replay, pick_trip, replay_trip

if TYPE_CHECKING:
    from tralfm_core.predict.predictor import Predictor

REPLAYING = "Replay a trip"
_OPENING_SHARE = 0.4  # of the trip is behind it when the page opens
_TICK_S = 0.7
_UNSEEN = "The model was not trained on this trip, so this is a fair test."
_SEEN = "The model was trained on this trip, which flatters it. For a fair test, hold some trips out."


def replay(opened: OpenModel, predictor: "Predictor", method: str, row: DeltaGenerator) -> None:
    model, state, draw = opened.model, st.session_state, st.session_state.get("draw", 0)
    trips = model.held_out if len(model.held_out) else model.dataset.trajectories
    trips = trips if shows_records() else replace(trips, points=None)

    def replayer(draw: int, method: str) -> tuple[Hashable, Callable[[], Replay]]:
        def make() -> Replay:
            return replay_trip(predictor, trips, pick_trip(trips, model.dataset.locations, draw), method)

        return ("replay", draw, method), make

    played = awaited(opened, *replayer(draw, method), "Predicting along the trip")
    likely = [(draw + 1, method), *((draw, other) for other in METHODS), (draw + 2, method)]
    opened.prepare(("replay", draw, method), [partial(opened.once, *replayer(*each)) for each in likely])
    key, last = f"step-{opened.id}-{draw}", len(played.ranks)
    state.setdefault(key, max(round(_OPENING_SHARE * last), 1))
    if state.pop("finished", False):
        state.update(playing=None, revealed=True)
    playing = state.get("playing") == key

    def play_or_pause() -> None:
        state.update(playing=None if playing else key, revealed=False)
        if state[key] == last and not playing:
            state[key] = 1

    with row:
        label, icon = ("Pause", "pause") if playing else ("Play", "play_arrow")
        st.button(label, type="primary", icon=f":material/{icon}:", on_click=play_or_pause, width=100)
        change = {"draw": draw + 1, "revealed": False}
        st.button("Another trip", icon=":material/shuffle:", on_click=state.update, args=(change,))
        st.toggle("Show what happened", key="revealed")
    state["whole-page"] = True
    show_part(_moment, opened, played, key, playing, every_s=_TICK_S if playing else None)


def _moment(opened: OpenModel, played: Replay, key: str, playing: bool) -> None:
    """A fragment. Run without the whole page, it moves a playing trip on."""
    state, last = st.session_state, len(played.ranks)
    if not state.pop("whole-page", False):
        state["finished"] = playing and state[key] == last
        if state["finished"] or state["mode"] == BUILDING:
            st.rerun()
        if playing:
            state[key] += 1
    at, dataset, revealed = state[key] - 1, opened.model.dataset, state["revealed"]
    prediction, known, stops = (
        played.predictions[at],
        played.paths.lengths[at],
        played.trip.locations.tolist(),
    )
    places = prediction.destination.places if prediction.destination else ()
    journey = Journey(stops[:known], prediction.next, stops[known:] * revealed, places)
    if played.trip.points and played.paths.points:
        track, seen = played.trip.points.degrees(slice(None)), played.paths.points.lengths[at]
        journey = replace(journey, track=track[:seen], track_ahead=track[seen - 1 :] if revealed else None)
    picture, side = st.columns([3, 2], gap="medium")
    with picture:
        legend = "Green is what happened." if revealed else "Click to start a path of your own."
        journey_map(
            opened, journey, stops, partial(start_path, opened), "replay-map", legend, whole_city=False
        )
    with side, st.container(gap="xsmall"):
        times_s = latest_times_s(played.paths)
        _time_slider(times_s - times_s[0], key)
        if revealed:
            _verdict(opened, played, at)
        truth = (played.following[at], played.last_place) if revealed else ()
        forecast(opened, prediction, stops[known - 1], *truth)
        support_sentence(prediction, dataset.has_vehicles)
        vehicle = f"Vehicle {dataset.object_ids[played.trip.objects[0]]}. " * dataset.has_vehicles
        now = local_time(times_s[at], dataset.timezone)
        when = f"{now:%A} {now.day} {now:%B %Y, %H:%M}. " * shows_records()
        say(vehicle + when + (_UNSEEN if len(opened.model.held_out) else _SEEN), quiet=True)


def _time_slider(gone_s: np.ndarray, key: str) -> None:
    """The step keeps the labels distinct, where two records share a time."""
    labels = {step: f"{each // 60} min {each % 60:02} s (step {step})" for step, each in enumerate(gone_s, 1)}
    if len(labels) > 1:
        st.select_slider(
            "Time into the trip",
            list(labels),
            format_func=labels.get,
            key=key,
            label_visibility="collapsed",
        )


def _verdict(opened: OpenModel, played: Replay, at: int) -> None:
    locations, stops, rank = opened.model.dataset.locations, played.trip.locations, played.ranks[at]
    text = f"It ended {played.minutes_left[at]:.0f} min later: {place_name(opened.scene, stops[-1])}"
    if (end := played.predictions[at].destination) and opened.scene.is_grid:
        off_m = distance_m(np.array([end.lon, end.lat]), latest_points(locations, played.trip)[0])
        text += f", {off_m / 1000:.1f} km from the best guess"
    step = step_name(opened.scene, stops[played.paths.lengths[at] - 1], played.following[at])
    place = {0: f"not in the top {DEFAULT_TOP}", 1: "the first choice"}.get(rank, f"choice {rank}")
    notice(
        f"{text}. Next came {step}: {place}. So far the first choice was right in "
        f"{played.ranks[: at + 1].count(1)} of {counted(at + 1, 'step')}.",
        "success" if rank == 1 else "info",
    )
