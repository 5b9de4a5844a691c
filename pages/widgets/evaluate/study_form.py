"""Setting up a study, and choosing among those stored."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from pages.widgets.common.jobs import submit
from pages.widgets.common.panels import attempt
from pages.widgets.common.store import open_dataset, workspace
from pages.widgets.common.text import notice, say
from pages.widgets.train.training_form import WHAT_BINS_ARE, WHAT_K_IS, WHAT_R_IS, hours_text
from tralfm_core.clock import BIN_HOURS
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import (
    METHODS,
    StudySettings,
    estimate_seconds,
    paper_study,
    plan_fits,
    quick_study,
)
from tralfm_core.evaluation.methods import method_title
from tralfm_core.figures.wording import counted, duration_text
from tralfm_core.model.settings import MAX_R
from tralfm_core.workspace import DatasetInfo, StudyInfo
from tralfm_core.workspace.storage.studies import scheduler_address

_PRESETS = {"Quick": quick_study, "The paper's protocol": paper_study}
_CUSTOM = "Custom"
_K_VALUES = (2, 3, *range(5, 51, 5), 12, 60, 75, 100, 150, 200)


def pick_study(info: DatasetInfo, studies: Sequence[StudyInfo]) -> StudyInfo:
    """The newest, until the user picks another."""
    by_id = {study.id: study for study in studies}
    study = studies[0]
    if len(studies) > 1:
        picked = st.selectbox(
            "Study",
            by_id,
            format_func=lambda each: _label(by_id[each]),
            key=f"study-{studies[0].id}",
            label_visibility="collapsed",
            width=230,
        )
        study = by_id[picked]
    if not workspace().read_only:
        if st.button("New study", icon=":material/add:"):
            _new_study(info)
        with st.popover("Delete", icon=":material/delete:", key=f"delete-{study.id}"):
            st.caption("This study goes, with the fits that no other study includes.")
            if st.button("Delete for good", key=f"sure-{info.id}-{study.id}") and attempt(
                workspace().delete_study, info.id, study.id
            ):
                st.rerun()
    return study


@st.dialog("New study", width="large")
def _new_study(info: DatasetInfo) -> None:
    attempt(study_form, info)


def study_form(info: DatasetInfo) -> None:
    dataset = open_dataset(info.id)
    say(
        "A study trains many models on part of the trips and tests them on the rest. It shows how many "
        "patterns this data supports, which r and time bin suit it, and how other methods compare."
    )
    choice = st.segmented_control(
        "Size",
        [*_PRESETS, _CUSTOM],
        default="Quick",
        required=True,
        key="preset",
        label_visibility="collapsed",
    )
    settings = _PRESETS[choice](dataset) if choice in _PRESETS else _custom(quick_study(dataset))
    try:
        specs = plan_fits(dataset, settings)
    except TralfmError as error:
        notice(str(error), "error")
        return
    finished = workspace().studies.finished_keys(info.id)
    left = [spec for spec in specs if spec.key not in finished]
    stored = f", of which {len(specs) - len(left):,} are stored already" if len(left) < len(specs) else ""
    where = " on this machine, and less on Dask" if scheduler_address(None) else ""
    wait = f"About {duration_text(estimate_seconds(dataset, left))}{where}." if left else ""
    say(describe(settings), quiet=True)
    with st.container(horizontal=True, vertical_alignment="center"):
        started = st.button(
            "Start the study", key=f"start-{info.id}", type="primary", icon=":material/play_arrow:"
        )
        say(f"{counted(len(specs), 'fit')}{stored}. {wait}")
    if started:
        submit(lambda: workspace().jobs.submit_study(info.id, settings))


def describe(settings: StudySettings) -> str:
    run = min(settings.folds_run or settings.folds, settings.folds)
    folds = f"{settings.folds} folds" if run == settings.folds else f"{run} of {settings.folds} folds"
    values = {"K": settings.k_values, "r": settings.r_values, "bin hours": settings.bin_hours_values}
    lists = [
        f"{name} {', '.join(f'{each:g}' for each in sorted(listed))}"
        for name, listed in values.items()
        if listed
    ]
    tested = "tested on the latest tenth of the trips" if settings.split == "latest" else folds
    return " · ".join([counted(len(settings.methods), "method"), *lists, tested])


def _label(study: StudyInfo) -> str:
    return f"{counted(len(study.fit_keys), 'fit')}, {study.created.astimezone():%d %b %H:%M:%S}"


def _custom(start: StudySettings) -> StudySettings:
    methods = st.multiselect("Methods", list(METHODS), start.methods, method_title)
    grid = st.grid(3, vertical_alignment="bottom")
    k_values = grid.multiselect("Patterns (K)", sorted(_K_VALUES), start.k_values, help=WHAT_K_IS)
    r_values = grid.multiselect("Route steps (r)", range(1, MAX_R + 1), start.r_values, help=WHAT_R_IS)
    bins = grid.multiselect("Time bins", BIN_HOURS, start.bin_hours_values, hours_text, help=WHAT_BINS_ARE)
    folds = grid.number_input(
        "Folds",
        2,
        value=start.folds,
        help="The trips are dealt into this many parts, and each is tested in turn.",
    )
    folds_run = grid.number_input(
        "Folds to run", 1, value=start.folds_run, help="Fewer are quicker, and less certain."
    )
    with grid.container(gap="xxsmall"):
        latest = st.checkbox("Test on the latest tenth instead")
        partial = st.checkbox("Also without vehicles and times", start.partial_models)
    return replace(
        start,
        methods=tuple(methods),
        k_values=tuple(sorted(k_values)),
        r_values=tuple(sorted(r_values)),
        bin_hours_values=tuple(sorted(bins)),
        folds=folds,
        folds_run=folds_run,
        split="latest" if latest else "folds",
        partial_models=partial,
    )
