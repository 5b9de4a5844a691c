"""Choose the settings, watch a model train, and manage the stored models."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame, page
from pages.widgets.common.header import ask_for_data, pick_dataset, title_row
from pages.widgets.common.jobs import show_jobs
from pages.widgets.common.panels import show_part
from pages.widgets.common.selection import choose_model, chosen, link_to
from pages.widgets.common.store import workspace
from pages.widgets.common.text import notice
from pages.widgets.train.model_list import model_list
from pages.widgets.train.training_form import training_form
from tralfm_core.workspace import Job


def trained(job: Job) -> None:
    """The other pages turn to the new model, unless the user has moved on to other data."""
    if job.kind == "train" and workspace().models.exists(job.result_id):
        st.session_state["just-trained"] = job.result_id
        if job.dataset_id == chosen("dataset"):
            choose_model(workspace().models.get(job.result_id))


ensure_frame()
info = pick_dataset(title_row("Train a model"))
if workspace().read_only:
    notice("This dashboard is read-only, so training is switched off.")
elif info is None:
    ask_for_data()
else:
    show_part(training_form, info)
show_jobs(lambda job: job.makes_model or job.kind == "stability", trained)

models = workspace().models.list()
for model in models:
    if model.id == st.session_state.get("just-trained"):
        with st.container(horizontal=True, vertical_alignment="center"):
            notice(f'"{model.name}" is ready.', "success")
            if st.button("See its patterns", type="primary", icon=":material/arrow_forward:"):
                choose_model(model)
                del st.session_state["just-trained"]
                st.switch_page(page("overview"), query_params=link_to())
model_list(models)
