"""A page's top row: its title, and the model or dataset that it shows."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.frame import page
from pages.widgets.common.jobs import show_jobs
from pages.widgets.common.selection import carry_over, choose, choose_dataset, choose_model, chosen
from pages.widgets.common.store import OpenModel, open_model, workspace
from pages.widgets.common.text import notice, say
from tralfm_core.errors import TralfmError
from tralfm_core.figures.wording import credits
from tralfm_core.workspace import Damaged, DatasetInfo, ModelInfo
from tralfm_core.workspace.storage.folder import is_id
from tralfm_core.workspace.storage.names import MAX_NAME_LENGTH

Info = TypeVar("Info", ModelInfo, DatasetInfo)
_WELCOME = "This is a simulated city, trained in advance. Bring your own records on the Data page."


def title_row(title: str) -> DeltaGenerator:
    """The row, for the page to add its own controls to."""
    carry_over()
    _read_names_as_ids()
    if st.session_state.get("page-title") != title:
        st.session_state.update({"page-title": title, "missing": ""})
    row = st.container(horizontal=True, vertical_alignment="center")
    row.title(title, anchor=False)
    return row


def require_model(row: DeltaGenerator) -> tuple[ModelInfo, OpenModel]:
    """Stops the page, with what to do next, while there is no model."""
    models = workspace().models
    listed = models.list() or _first_models()
    if st.session_state.pop("welcome", False) and listed:
        st.toast(_WELCOME, duration="long")
    if not listed:
        _explain_missing("model", models.damaged(), None)
        _await_model()
        st.stop()
    info = next((each for each in listed if each.id == chosen("model")), None)
    if info is None:
        info = next((each for each in listed if each.dataset_id == chosen("dataset")), listed[0])
        _explain_missing("model", models.damaged(), info.name)
        choose(model=info.id, factor="" if chosen("model") else chosen("factor"))
    if not workspace().datasets.exists(chosen("dataset")):
        choose(dataset=info.dataset_id if workspace().datasets.exists(info.dataset_id) else "")
    _picker(row, "Model", "model_training", listed, info, choose_model)
    return info, open_model(info.id)


def pick_dataset(row: DeltaGenerator) -> DatasetInfo | None:
    datasets = workspace().datasets
    listed = datasets.list()
    info = next((each for each in listed if each.id == chosen("dataset")), None)
    if info is None:
        sources = [model.dataset_id for model in workspace().models.list() if model.id == chosen("model")]
        info = next((each for each in listed if each.id in sources), listed[0] if listed else None)
        _explain_missing("dataset", datasets.damaged(), info.name if info else None)
        choose(dataset=info.id if info else "")
    if info:
        _picker(row, "Dataset", "database", listed, info, lambda picked: choose_dataset(picked.id))
    return info


def ask_for_data() -> None:
    if workspace().read_only:
        notice("This dashboard is read-only, and it holds no data.")
        return
    notice("There is no data yet. Upload your records, or start with the simulated sample city.")
    st.page_link(page("data"), label="Add data", icon=":material/upload:")


def credit(info: ModelInfo | DatasetInfo) -> None:
    if isinstance(info, ModelInfo):
        say(" ".join(credits(open_model(info.id).model)), quiet=True)
    elif info.credit:
        say(f"Data: {info.credit}", quiet=True)


def _read_names_as_ids() -> None:
    """People write a name where the address holds an id."""
    for items in (workspace().datasets, workspace().models):
        if chosen(items.noun) and not items.exists(chosen(items.noun)):
            with suppress(TralfmError):
                choose(**{items.noun: items.id_of(chosen(items.noun))})


def _picker(
    row: DeltaGenerator,
    noun: str,
    icon: str,
    listed: Sequence[Info],
    info: Info,
    pick: Callable[[Info], None],
) -> None:
    by_id, key = {each.id: each for each in listed}, f"pick-{noun.lower()}"
    if info.simulated:
        row.badge("Simulated data", color="orange", help="Made by a generator: no real place or vehicle.")
    if st.session_state["missing"]:
        notice(st.session_state["missing"], "warning")

    def picked() -> None:
        st.session_state["missing"] = ""
        pick(by_id[st.session_state[key]])

    st.session_state[key] = info.id
    row.selectbox(
        noun,
        by_id,
        format_func=lambda item_id: by_id[item_id].name,
        key=key,
        on_change=picked,
        label_visibility="collapsed",
        icon=f":material/{icon}:",
        width=300,
    )


def _explain_missing(noun: str, damaged: Sequence[Damaged], instead: str | None) -> None:
    if not chosen(noun):
        return
    cause = next((each.message for each in damaged if each.id == chosen(noun)), None)
    if not is_id(chosen(noun)):
        cause = f'There is no {noun} named "{chosen(noun)[:MAX_NAME_LENGTH]}".'
    cause = cause or f"The {noun} that you had open is no longer in the workspace."
    if instead:  # it stays for as long as the user stays with this page and that stand-in
        st.session_state["missing"] = f'{cause} Showing "{instead}" instead.'
    else:
        notice(cause, "warning")


def _first_models() -> tuple[ModelInfo, ...]:
    space = workspace()
    if space.jobs.awaits_demo():  # noted first, since the report of the window's size may restart this run
        st.session_state["welcome"] = True
    with st.spinner("Preparing the sample city"):
        space.jobs.start_demo()
    return space.models.list()


def _await_model() -> None:
    space = workspace()
    making = [job for job in space.jobs.list() if job.makes_model and job.state != "done"]
    if any(job.active for job in making):
        demo = any(job.active and job.kind == "demo" for job in making)
        notice(
            "Welcome. TraLFM is finding the movement patterns of a simulated sample city, so that there is "
            "something to explore. It takes under half a minute, and happens only once."
            if demo
            else "A model is being trained. This page will show it when it is ready."
        )
    elif space.models.list():  # it was stored since this run began
        st.rerun()
    elif not space.datasets.list():
        ask_for_data()
    elif space.read_only:
        notice("This dashboard is read-only, and it holds no model.")
    else:
        notice("There is no model yet. Training one finds the patterns in your data.")
        st.page_link(page("train"), label="Train a model", icon=":material/model_training:")
    show_jobs(lambda job: job.makes_model)
