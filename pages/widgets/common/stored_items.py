"""Renaming and deleting datasets and models, and those that cannot be opened."""

from collections.abc import Callable, Sequence

import streamlit as st

from pages.widgets.common.panels import attempt
from pages.widgets.common.selection import choose, chosen
from pages.widgets.common.store import forget_deleted, workspace
from pages.widgets.common.text import notice, say
from tralfm_core.workspace import Damaged, DatasetInfo, ModelInfo


@st.dialog("Rename")
def rename_dialog(info: DatasetInfo | ModelInfo) -> None:
    items = workspace().models if isinstance(info, ModelInfo) else workspace().datasets
    with st.form("rename", border=False):
        name = st.text_input("New name", info.name)
        if st.form_submit_button("Save", type="primary") and attempt(items.rename, info.id, name):
            st.rerun()


@st.dialog("Delete this model?")
def delete_model_dialog(info: ModelInfo) -> None:
    say(f'"{info.name}" and the names that you gave its patterns will be gone for good. Its dataset stays.')
    if st.button("Delete for good", type="primary") and attempt(workspace().models.delete, info.id):
        _deleted(info.id)


@st.dialog("Delete this dataset?")
def delete_dataset_dialog(info: DatasetInfo) -> None:
    models = workspace().models.ids_from(info.id)
    say(f'"{info.name}" and its studies will be gone for good.')
    with_models = bool(models) and st.checkbox(
        f"Delete its models too ({len(models)})",
        value=True,
        help="A model holds its own copy of the trips, vehicle ids included.",
    )
    if st.button("Delete for good", type="primary") and attempt(
        workspace().delete_dataset, info.id, with_models
    ):
        _deleted(info.id, *(models if with_models else ()))


def show_damaged(items: Sequence[Damaged], delete: Callable[[str], object]) -> None:
    for item in items:
        with st.container(horizontal=True, vertical_alignment="center"):
            notice(item.message, "warning")
            if not workspace().read_only:
                confirm = st.popover("Delete", key=f"damaged-{item.id}")
                if confirm.button("Delete for good", key=f"delete-{item.id}") and attempt(delete, item.id):
                    _deleted(item.id)


def _deleted(*item_ids: str) -> None:
    forget_deleted()
    if chosen("model") in item_ids:
        choose(model="", factor="")
    if chosen("dataset") in item_ids:
        choose(dataset="")
    st.rerun()
