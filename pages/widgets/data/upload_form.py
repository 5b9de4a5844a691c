"""Uploading files, checking how they will be read, and starting the import. Also the ready-made data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from pages.widgets.common.jobs import submit
from pages.widgets.common.map_panel import show_map, tiles_toggle
from pages.widgets.common.store import workspace
from pages.widgets.common.text import facts, notice, say
from pages.widgets.data.chosen_files import ChosenFiles, choose_files
from pages.widgets.data.dataset_views import show_skipped
from pages.widgets.data.import_choices import (
    choose_columns,
    choose_options,
    coordinate_controls,
    current_options,
)
from pages.widgets.data.open_choices import likely_crs, open_choices
from tralfm_core.errors import TralfmError
from tralfm_core.figures.maps.routes import points_map
from tralfm_core.ingest import ImportOptions, Preview
from tralfm_core.workspace import SAMPLES, Job

_MAP_SIZE = (420, 270)
_PORTO_SIZES = {"50,000 trips": 50_000, "200,000 trips": 200_000, "All 1.7 million": None}


def upload_form() -> bool:
    """Whether there are files in it."""
    files = choose_files()
    if files is None:
        st.caption(
            "CSV, text, Parquet, Excel, JSON, GeoJSON or GPX, also in gzip or zip. Each record needs a "
            "vehicle or a trip, a time, and a location or coordinates."
        )
        return False
    files_key, guessed = files.stamp[0], files.preview(ImportOptions())
    try:
        options = current_options(files_key)
        seen = files.preview(options)
        if seen.crs is None and (crs := likely_crs(seen, options.timezone)):
            options = replace(options, crs=crs)
            seen = files.preview(options)
    except TralfmError as error:
        options, seen = ImportOptions(), Preview(problem=str(error))
    if seen.problem:
        notice(seen.problem, "error")
    for warning in seen.warnings:
        notice(warning, "warning")
    _start(files, options, ready=not seen.problem and not files.being_imported())
    settings, picture = st.columns([3, 2], gap="medium")
    names = seen.column_names or guessed.column_names
    with settings:
        if names:
            choose_columns(files_key, names, seen if seen.column_names else guessed)
        open_choices(files_key, seen, options.timezone)
        choose_options(files_key, seen)
    with picture:
        if seen.lon:
            show_map(partial(points_map, seen.lon, seen.lat), _MAP_SIZE, "preview", None)
        elif seen.shape == "passages":
            st.caption(
                "Without coordinates the locations are drawn as a diagram. A location table adds them."
            )
        if seen.lon or options.swap_coordinates:
            with st.container(horizontal=True):
                coordinate_controls(files_key)
                tiles_toggle()
        facts(pair for pair in seen.assumed.items() if pair[0] != "Columns")
        show_skipped(seen.skipped_files)
    if seen.rows:
        st.markdown("**The first rows**")
        st.dataframe(pd.DataFrame(seen.rows), hide_index=True, height=220)
    return True


def sample_choices() -> None:
    st.subheader("Or start from ready-made data", anchor=False)
    jobs, grid = workspace().jobs, st.grid(4, border=True)
    for key, sample in SAMPLES.items():
        with grid.container():
            st.markdown(f"**{sample.name}**")
            say(sample.description)
            _submit_button("Import", key, partial(jobs.submit_sample, key))
    with grid.container():
        st.markdown("**Porto taxis**")
        say("A year of real taxi trips: a download of 530 MB from the UCI Machine Learning Repository.")
        with st.container(horizontal=True):
            size = st.selectbox("How many", _PORTO_SIZES, label_visibility="collapsed")
            options = ImportOptions(sample_trips=_PORTO_SIZES[size])
            _submit_button("Fetch", "porto", lambda: jobs.submit_porto(options))
        st.caption("By Moreira-Matias, Ferreira and Mendes-Moreira, CC BY 4.0.")


def _submit_button(label: str, key: str, start: Callable[[], Job]) -> None:
    if st.button(label, key=f"sample-{key}"):
        submit(start)


def _start(files: ChosenFiles, options: ImportOptions, ready: bool) -> None:
    # A file may be named after its vehicle, and the dataset's name ends up in the report.
    stem = "" if st.session_state.get("pseudonymise") else files.records[0].name.split(".")[0]
    suggested = workspace().datasets.unused_name(stem or "My data")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        key = f"name-{files.stamp[0]}"
        name = st.text_input("Name of the dataset", key=key, placeholder=suggested, width=360).strip()
        pseudonymise = st.checkbox(
            "Replace vehicle ids with pseudonyms",
            key="pseudonymise",
            persist_state="session",
            help="Plates are personal data. With this, no real id and no copy of the upload stays on disk.",
        )
        started = st.button("Import", type="primary", icon=":material/input:", disabled=not ready)
    if started:
        submit(lambda: files.submit(name or suggested, options, pseudonymise))
