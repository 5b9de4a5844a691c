"""Background jobs on a page: progress while they run, and what became of them."""

from collections.abc import Callable

import streamlit as st

from pages.widgets.common.panels import attempt, show_chart
from pages.widgets.common.store import workspace
from pages.widgets.common.text import notice, say
from tralfm_core.errors import TralfmError
from tralfm_core.figures.charts.datasets import likelihood_chart
from tralfm_core.figures.wording import duration_text
from tralfm_core.workspace import Job

REFRESH_S = 0.7


def show_jobs(wanted: Callable[[Job], bool], on_done: Callable[[Job], None] | None = None) -> None:
    """The jobs that run, or need a decision. `on_done` is called when one of this tab's ends well."""
    jobs = [job for job in reversed(workspace().jobs.list()) if wanted(job)]
    watched, own = (st.session_state.setdefault(key, set()) for key in ("watched-jobs", "own-jobs"))
    watched.update(own, (job.id for job in jobs if job.active))
    for job in jobs:
        if on_done and job.state == "done" and job.id in (*own, st.query_params.get("job")):
            own.discard(job.id)
            if st.query_params.get("job") == job.id:
                del st.query_params["job"]
            on_done(job)
            st.rerun()
    with st.container():
        if active := [job.id for job in jobs if job.active]:
            _show_progress(active)
        for job in jobs:
            if not job.active and job.state != "done" and (job.state != "cancelled" or job.id in watched):
                _show_ended(job)


def submit(start: Callable[[], Job], then: Callable[[], object] = st.rerun) -> None:
    """Start a job, or show why it is refused."""
    if attempt(lambda: _adopt(start())):
        then()


def _adopt(job: Job) -> None:
    """Every tab sees every job, but follows only its own to the result. The address outlasts a refresh."""
    st.session_state.setdefault("own-jobs", set()).add(job.id)
    st.query_params["job"] = job.id


@st.fragment(run_every=REFRESH_S)
def _show_progress(job_ids: list[str]) -> None:
    try:
        jobs = [workspace().jobs.get(job_id) for job_id in job_ids]
    except TralfmError:
        st.rerun()
    if not all(job.active for job in jobs):
        st.rerun()
    for job in jobs:
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                left = f" · about {duration_text(job.seconds_left)} left" if job.seconds_left else ""
                say(f"{job.title}: {job.stage} · {job.share:.0%}{left}")
                _job_button("Cancel", workspace().jobs.cancel, job)
            st.progress(min(max(job.share, 0.0), 1.0))
            if job.trace and job.kind == "train":
                show_chart(likelihood_chart(job.trace), f"trace-{job.id}")
                st.caption(
                    "The fit improves as the curve rises. When it has levelled off, the model is ready."
                )


def _show_ended(job: Job) -> None:
    jobs = workspace().jobs
    with st.container(horizontal=True, vertical_alignment="center"):
        if job.state == "failed":
            notice(f"{job.title} failed. {job.error}", "error")
        elif job.state == "interrupted":
            notice(f"{job.title} was interrupted at {job.share:.0%}. Nothing stored was harmed.", "warning")
        else:
            notice(f"{job.title} was cancelled.")
        if job.can_resume:
            label = "Try again" if job.state == "failed" else "Resume"
            _job_button(label, lambda job_id: _adopt(jobs.resume(job_id)), job)
        _job_button("Dismiss", jobs.dismiss, job)


def _job_button(label: str, action: Callable[[str], object], job: Job) -> None:
    if st.button(label, key=f"{label}-{job.id}") and attempt(action, job.id):
        st.rerun()
