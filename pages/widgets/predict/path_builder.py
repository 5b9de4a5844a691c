"""The path that the user clicks together. It lives in the address, so a refresh or a link keeps it."""

from collections.abc import Callable
from datetime import time
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.selection import linked
from pages.widgets.common.store import OpenModel
from pages.widgets.common.text import notice, say
from pages.widgets.common.waiting import awaited
from pages.widgets.predict.prediction_views import forecast, journey_map, support_sentence
from pages.widgets.vehicles.picker import finder_of, pick_vehicle
from tralfm_core.analysis.factors.areas import areas_of
from tralfm_core.calendars import WEEKDAYS
from tralfm_core.clock import time_in_week
from tralfm_core.figures.maps.prediction import Journey
from tralfm_core.figures.wording import counted

if TYPE_CHECKING:
    from tralfm_core.predict.predictor import Predictor

BUILDING = "Build a path"
_MOST_LISTED, _MOST_CELLS_LISTED = 30_000, 2000
_TIMES = {f"{hour:02d}{minute:02d}": time(hour, minute) for hour in range(24) for minute in range(60)}
_NO_WAY = "Every way on from here leads back to the path."


def build_path(opened: OpenModel, predictor: "Predictor", method: str, row: DeltaGenerator) -> None:
    dataset, path = opened.model.dataset, _path(opened)
    with row:
        vehicle = pick_vehicle(opened, "Any vehicle") if dataset.has_vehicles else None
        time_s = _pick_time(opened)
        if path:  # in the row: an element that came before the map would make it lose the user's view
            awaited(opened, *_path_index(opened), "Preparing the predictor")
    object_id = None if vehicle is None else dataset.object_ids[vehicle]
    ids = dataset.locations.ids[path].tolist()
    prediction = predictor.predict(ids, object_id=object_id, time_s=time_s, method=method) if path else None
    picture, side = st.columns([3, 2], gap="medium")
    with side, st.container(gap="xsmall"):
        going_on, ahead = _controls(opened, path), []
        if prediction is None:
            notice("Click the map to start a path, or find a location in the list above.")
        else:
            forecast(opened, prediction, path[-1])
            support_sentence(prediction, vehicle is not None)
            if going_on and prediction.next:
                go_on = partial(
                    predictor.continue_path, ids, object_id=object_id, time_s=time_s, method=method
                )
                ahead = awaited(
                    opened, ("ahead", *path, (vehicle, time_s, method)), go_on, "Finding the likeliest way on"
                )
                steps = " → ".join(step.name for step in ahead)
                say(
                    f"The likeliest {counted(len(ahead), 'step')}, in green: {steps}" if ahead else _NO_WAY,
                    True,
                )
    with picture:
        journey = Journey(
            path,
            prediction.next if prediction and not ahead else (),
            [step.code for step in ahead],
            prediction.destination.places if prediction and prediction.destination else (),
        )
        legend = "Green is the likeliest way on." * bool(ahead)
        around = st.session_state.setdefault(f"around-{opened.id}", path)
        journey_map(
            opened,
            journey,
            around,
            lambda code: _extend(opened, code),
            "path-map",
            legend,
        )
    if path:
        say(f"The path so far: {' → '.join(dataset.locations.names[path])}", quiet=True)


def prepare_paths(opened: OpenModel) -> None:
    steps = (finder_of, _location_labels, lambda opened: opened.once(*_path_index(opened)))
    opened.prepare("paths", [partial(step, opened) for step in steps])


def _path_index(opened: OpenModel) -> tuple[str, Callable[[], object]]:
    """What `once` takes. The predictor builds its index of paths for its first answer."""
    dataset = opened.model.dataset
    first = dataset.locations.ids[dataset.trajectories.locations[0]]
    return "path index", lambda: opened.loaded.predictor.predict([first])


def start_path(opened: OpenModel, code: int) -> None:
    """For a click on another map."""
    st.session_state.update({"mode": BUILDING, f"path-{opened.id}": [code], f"around-{opened.id}": [code]})


def _path(opened: OpenModel) -> list[int]:
    """The session knows it from the second run on, and the address before that."""
    locations, key = opened.model.dataset.locations, f"path-{opened.id}"
    if key not in st.session_state:
        given = [] if st.session_state.get("path-read") else st.query_params.get_all("path")
        st.session_state[key] = [locations.codes[each] for each in given if each in locations.codes]
        st.session_state["path-read"] = True
    ids = locations.ids[st.session_state[key]].tolist()
    if ids != st.query_params.get_all("path"):
        st.query_params["path"] = ids
    return list(st.session_state[key])


def _extend(opened: OpenModel, code: int) -> None:
    path = st.session_state[f"path-{opened.id}"]
    if path[-1:] != [code]:
        path.append(code)


def _controls(opened: OpenModel, path: list[int]) -> bool:
    """Whether to draw the steps ahead."""
    key, labels = f"path-{opened.id}", _location_labels(opened)

    def found() -> None:
        if (code := labels.get(st.session_state["location"])) is not None:
            _extend(opened, code)
            st.session_state[f"around-{opened.id}"] = [code]
        st.session_state["location"] = None

    st.selectbox(
        "Add a location",
        labels,
        index=None,
        key="location",
        on_change=found,
        placeholder="Find the next location" if path else "Find a location to start from",
        label_visibility="collapsed",
        icon=":material/search:",
        filter_mode="contains",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        for label, icon, kept in (("Undo", "undo", path[:-1]), ("Clear", "close", [])):
            change = {key: kept}
            st.button(
                label,
                icon=f":material/{icon}:",
                disabled=not path,
                on_click=st.session_state.update,
                args=(change,),
            )
        return st.toggle(
            "Continue", key="continue", disabled=not path, help="Draws the likeliest next ten steps."
        )


def _location_labels(opened: OpenModel) -> dict[str, int]:
    return opened.once("location-labels", lambda: _label_locations(opened))


def _label_locations(opened: OpenModel) -> dict[str, int]:
    """Label to code. A name is followed by its id, which tells twins apart and can be searched for too."""
    dataset, locations = opened.model.dataset, opened.model.dataset.locations
    codes = np.argsort(-np.bincount(dataset.trajectories.locations, minlength=len(locations)), kind="stable")
    if opened.scene.is_grid:  # all its cells would slow each click: list the busiest, and one of each area
        firsts = np.unique(areas_of(dataset).of_location[codes], return_index=True)[1]
        codes = codes[np.union1d(firsts, np.arange(min(len(codes), _MOST_CELLS_LISTED)))]
    codes = codes[:_MOST_LISTED]
    named = zip(locations.names[codes], locations.ids[codes], codes.tolist(), strict=True)
    return {name if name == own_id else f"{name} ({own_id})": code for name, own_id, code in named}


def _pick_time(opened: OpenModel) -> int | None:
    dataset = opened.model.dataset
    linked("day", {day.lower(): day for day in WEEKDAYS}, "day")
    day = st.selectbox(
        "Day", WEEKDAYS, None, key="day", placeholder="Any day", persist_state="session", width=140
    )
    linked("time", _TIMES, "time", time(8))
    at = st.time_input("Time", key="time", disabled=day is None, persist_state="session", width=110)
    if day is None or at is None:
        return None
    near_s, calendar = int(dataset.trajectories.times_s[0]), opened.model.settings.calendar
    return time_in_week(near_s, dataset.timezone, WEEKDAYS.index(day), at.hour + at.minute / 60, calendar)
