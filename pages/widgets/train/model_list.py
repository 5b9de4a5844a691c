"""The stored models, each to open, rename, download or delete."""

from collections.abc import Sequence

import streamlit as st

from pages.widgets.common.frame import page
from pages.widgets.common.jobs import submit
from pages.widgets.common.panels import attempt, file_stem
from pages.widgets.common.selection import choose_model, link_to
from pages.widgets.common.store import workspace
from pages.widgets.common.stored_items import delete_model_dialog, rename_dialog, show_damaged
from pages.widgets.common.text import facts, heading, say
from pages.widgets.train.training_form import hours_text
from tralfm_core.figures.wording import WHAT_STABILITY_IS, settings_rows
from tralfm_core.workspace import MODEL_SUFFIX, ModelInfo

_A_PAGE = 12


def model_list(models: Sequence[ModelInfo]) -> None:
    space = workspace()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("Stored models", anchor=False)
        if not space.read_only:
            _open_file()
    if not models:
        st.caption("None yet.")
    rows, pages = st.container(gap="xsmall"), -(-len(models) // _A_PAGE)
    first = _A_PAGE * (st.pagination(pages) - 1) if pages > 1 else 0
    for info in models[first : first + _A_PAGE]:
        with rows.container(
            horizontal=True, vertical_alignment="center", border=True, key=f"model-{info.id}"
        ):
            _model_row(info)
    show_damaged(space.models.damaged(), space.models.delete)


def _model_row(info: ModelInfo) -> None:
    settings, space = info.settings, workspace()
    parts = [info.dataset_name or "Opened from a file", *["simulated"] * info.simulated]
    parts += [f"K = {settings.k}", f"r = {settings.r}", f"{hours_text(settings.bin_hours)} bins"]
    parts += ["the paper's model"] * settings.paper
    parts += ["without vehicles"] * (not settings.use_objects) + ["without times"] * (not settings.use_time)
    parts += [] if info.pmi is None else [f"coherence {info.pmi:.2f}"]
    with st.container(gap=None):
        heading(info.name)
        say(" · ".join([*parts, f"{info.created.astimezone():%d %b %Y %H:%M}"]), quiet=True)
    unmeasured = not space.read_only and space.models.stability(info.id) is None
    if (
        unmeasured
        and not space.jobs.measuring(info.id)
        and st.button("Check stability", key=f"check-{info.id}", help=WHAT_STABILITY_IS)
    ):
        submit(lambda: space.jobs.submit_stability(info.id))
    if st.button("Open", key=f"open-{info.id}", icon=":material/route:"):
        choose_model(info)
        st.switch_page(page("overview"), query_params=link_to())
    with st.popover("Details", key=f"details-{info.id}"):
        if not space.read_only:
            st.download_button(
                "Download the model",
                lambda: space.model_file(info.id),
                file_stem(info.name) + MODEL_SUFFIX,
                key=f"file-{info.id}",
                help="One file that opens in another workspace. It holds vehicle ids and GPS points.",
                on_click="ignore",
                icon=":material/download:",
            )
        size = f"{info.units:,} passages over {info.sequences:,} routes"
        facts(
            [
                *settings_rows(settings, info.habits),
                ("Size", size),
                ("Log-likelihood", f"{info.log_likelihood:,.0f}"),
            ]
        )
    if not space.read_only:
        if st.button("Rename", key=f"rename-{info.id}", icon=":material/edit:"):
            rename_dialog(info)
        if st.button("Delete", key=f"delete-{info.id}", icon=":material/delete:"):
            delete_model_dialog(info)


def _open_file() -> None:
    round_number = st.session_state.get("model-file-round", 0)
    with st.popover("Open a model file", icon=":material/upload:", key=f"model-file-{round_number}"):
        file = st.file_uploader(
            "A model downloaded from another workspace", key=f"model-upload-{round_number}"
        )
        if file and attempt(lambda: choose_model(workspace().open_model_file(file))):
            st.session_state["model-file-round"] = round_number + 1
            st.rerun()
