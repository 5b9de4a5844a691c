"""Add data, and see what a dataset holds and what its import dropped."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame, page
from pages.widgets.common.header import ask_for_data, credit, pick_dataset, title_row
from pages.widgets.common.jobs import show_jobs
from pages.widgets.common.selection import choose_dataset, choose_model, link_to
from pages.widgets.common.store import workspace
from pages.widgets.common.stored_items import show_damaged
from pages.widgets.data.chosen_files import empty_boxes, has_chosen_files, imports_chosen_files
from pages.widgets.data.dataset_views import dataset_summary
from pages.widgets.data.upload_form import sample_choices, upload_form
from tralfm_core.workspace import Job

THIS, ADD = "Stored data", "Add data"
IMPORTS = ("import", "porto", "sample", "streets")


def finished(job: Job) -> None:
    """Show the result, unless the user is busy with other files."""
    if job.kind == "train":
        del st.session_state["finding-patterns"]
        if not has_chosen_files() and workspace().models.exists(job.result_id):
            choose_model(workspace().models.get(job.result_id))
            st.switch_page(page("overview"), query_params=link_to())
    elif imports_chosen_files(job) or not has_chosen_files():
        empty_boxes()
        choose_dataset(job.result_id)
        st.session_state["data-view"] = THIS


ensure_frame()
space = workspace()
row = title_row("Data")
finding = st.session_state.get("finding-patterns")  # the dataset whose button for that was pressed
show_jobs(lambda job: job.kind in IMPORTS or (job.kind, job.dataset_id) == ("train", finding), finished)
view = THIS if space.read_only else ADD
if space.datasets.list() and not space.read_only:
    st.session_state.setdefault("data-view", THIS)
    row.segmented_control("View", (THIS, ADD), required=True, key="data-view", label_visibility="collapsed")
    view = st.session_state["data-view"]
info = pick_dataset(row) if view == THIS else None

if info:
    dataset_summary(info)
    credit(info)
elif space.read_only:
    ask_for_data()
elif not upload_form():
    sample_choices()
show_damaged(space.datasets.damaged(), space.delete_dataset)
