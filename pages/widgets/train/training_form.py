"""The settings of a new model: three up front, the rest folded away."""

from typing import Any

import streamlit as st

from pages.widgets.common.jobs import submit
from pages.widgets.common.store import workspace
from pages.widgets.train.calendar_choice import calendar_choice, suggested_calendar
from tralfm_core.calendars import read_calendar
from tralfm_core.clock import BIN_HOURS
from tralfm_core.figures.wording import counted
from tralfm_core.model import settings as limits
from tralfm_core.model.settings import ModelSettings, default_k
from tralfm_core.workspace import DatasetInfo, Job

_TRIPS_A_PATTERN = 10
WHAT_K_IS = (
    "How many patterns to find. Few give a broad picture, and many give finer ones. Evaluate can suggest K."
)
_MODELS = {False: "Default", True: "The paper's"}
_WHAT_MODELS_ARE = (
    "The default finds patterns that come back in other samples of the same traffic. The paper's is "
    "TraLFM exactly as published: it starts at random, and its patterns differ from seed to seed."
)
WHAT_R_IS = "Patterns are made of short routes of r steps. 2 captures turns, and more needs much more data."
WHAT_BINS_ARE = "Times of day are counted in bins of this size, weekdays and weekends apart."


def hours_text(hours: float) -> str:
    return f"{hours:g} h" if hours >= 1 else f"{hours * 60:g} min"


def model_name(info: DatasetInfo, k: int) -> str:
    return workspace().models.unused_name(f"{info.name[:150]}, K = {k}")


def train_as_usual(info: DatasetInfo) -> Job:
    """What the form trains if nothing in it is changed."""
    k = default_k(info.shape)
    settings = ModelSettings(k, calendar=read_calendar(*suggested_calendar(info)))
    return workspace().jobs.submit_training(info.id, model_name(info, k), settings)


def training_form(info: DatasetInfo) -> None:
    usual = ModelSettings()
    with st.container(border=True):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        k = row.number_input(
            "Patterns (K)",
            1,
            limits.MAX_K,
            default_k(info.shape),
            key=f"k-{info.id}",
            help=WHAT_K_IS,
            width=160,
        )
        r = row.number_input("Route steps (r)", 1, limits.MAX_R, usual.r, key="r", help=WHAT_R_IS, width=160)
        bin_hours = row.selectbox(
            "Time bin",
            BIN_HOURS,
            BIN_HOURS.index(usual.bin_hours),
            hours_text,
            key="bin",
            help=WHAT_BINS_ARE,
            width=140,
        )
        suggested = model_name(info, k)
        name = (
            row.text_input("Name of the model", key="model-name", placeholder=suggested).strip() or suggested
        )
        if info.trajectories < _TRIPS_A_PATTERN * k:
            st.caption(f"With {counted(info.trajectories, 'trip')}, so many patterns will be mostly noise.")
        with st.container(horizontal=True):
            paper = st.segmented_control(
                "Model",
                (False, True),
                default=False,
                required=True,
                format_func=_MODELS.__getitem__,
                key="paper",
                help=_WHAT_MODELS_ARE,
            )
            weekend, country = calendar_choice(info)
        with st.expander("Expert settings"):
            expert = _expert_settings(usual, bool(paper))
        if row.button("Train", key=f"train-{info.id}", type="primary", icon=":material/play_arrow:"):
            st.session_state.pop("just-trained", None)
            submit(
                lambda: workspace().jobs.submit_training(
                    info.id,
                    name,
                    ModelSettings(k, r, bin_hours, calendar=read_calendar(weekend, country), **expert),
                )
            )


def _expert_settings(usual: ModelSettings, paper: bool) -> dict[str, Any]:
    grid, values = st.grid(4), dict[str, Any](paper=paper)
    values["iterations"] = grid.number_input(
        "Iterations",
        1,
        limits.MAX_ITERATIONS,
        usual.iterations,
        50,
        help="Passes over the data. The default model stops as soon as it has settled.",
    )
    values["holdout_percent"] = grid.number_input(
        "Trips held out, %",
        0,
        limits.MAX_HOLDOUT_PERCENT,
        usual.holdout_percent,
        help="These are kept from training, so that Predict can replay trips that the model has not seen.",
    )
    values["seed"] = grid.number_input(
        "Seed",
        0,
        limits.MAX_SEED,
        usual.seed,
        help="The same data, settings, seed and threads give the same model.",
    )
    values["threads"] = grid.number_input(
        "Threads",
        1,
        limits.MAX_THREADS,
        None,
        placeholder="As many as help",
        help="For the paper's model, one thread is the exact sampler. The default model is the same on any.",
    )
    priors = {
        "alpha": (
            "α, trips",
            "Larger values let a trip mix more patterns.",
        ),
        "beta": ("β, routes", "Larger values spread a pattern over more routes."),
        "eta": ("η, vehicles", "Larger values spread a pattern over more vehicles."),
        "gamma": ("γ, times", "Larger values spread a pattern over more of the day."),
    }
    for name, (label, meaning) in priors.items():
        values[name] = grid.number_input(
            label,
            limits.MIN_PRIOR,
            limits.MAX_PRIOR,
            getattr(usual, name),
            format="%g",
            placeholder="50 / K" if paper else f"{limits.DEFAULT_ALPHA}",
            help=meaning,
        )
    values["use_objects"] = grid.checkbox(
        "Use the vehicles",
        usual.use_objects,
        help="Off, patterns ignore who drives.",
    )
    values["use_time"] = grid.checkbox(
        "Use the times",
        usual.use_time,
        help="Off, patterns ignore when.",
    )
    return values
