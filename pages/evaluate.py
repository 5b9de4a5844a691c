"""Studies: which settings suit this data, and how the model compares with other methods."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame
from pages.widgets.common.header import ask_for_data, credit, pick_dataset, title_row
from pages.widgets.common.jobs import show_jobs
from pages.widgets.common.panels import show_part
from pages.widgets.common.store import workspace
from pages.widgets.common.stored_items import show_damaged
from pages.widgets.common.text import notice
from pages.widgets.evaluate.study_form import pick_study, study_form
from pages.widgets.evaluate.study_views import study_results

REFRESH_S = 3

ensure_frame()
space = workspace()
row = title_row("Evaluate")
place = row.container(horizontal=True, width="content")
info = pick_dataset(row)
if info is None:
    ask_for_data()
    st.stop()

dataset_id = info.id
studies = space.studies.list(dataset_id)
if studies:
    with place:
        study = pick_study(info, studies)
elif space.read_only:
    notice("This dashboard is read-only, and this dataset has no study.")
else:
    with st.container(border=True):
        show_part(study_form, info)
show_jobs(lambda job: job.kind == "study" and job.dataset_id == dataset_id)
if studies:
    running = any(
        job.active and (job.dataset_id, job.study_id) == (dataset_id, study.id) for job in space.jobs.list()
    )
    st.fragment(study_results, run_every=REFRESH_S if running else None)(info, study, running)
show_damaged(space.studies.damaged(dataset_id), lambda study_id: space.studies.delete(dataset_id, study_id))
credit(info)
