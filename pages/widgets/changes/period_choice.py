"""Choosing the two periods, each a dataset and dates in it, and waiting for their trips to be assigned."""

from contextlib import suppress

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.jobs import show_jobs, submit
from pages.widgets.common.selection import linked, write_address
from pages.widgets.common.store import OpenModel, workspace
from pages.widgets.common.text import notice
from pages.widgets.common.waiting import awaited
from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.change.periods import DailyTrips, Dates, period_of, read_dates, suggested_halves
from tralfm_core.analysis.change.sentences import findings
from tralfm_core.calendars import date_of
from tralfm_core.errors import TralfmError
from tralfm_core.workspace import SAMPLES, ModelInfo
from tralfm_core.workspace.assigning import OWN_TRIPS, assign_dataset, is_assigned
from tralfm_core.workspace.samples import SECOND_PERIOD

_SIDES = ("before", "after")


def choose_comparison(info: ModelInfo, opened: OpenModel) -> Comparison:
    """Stops the page while trips are being assigned, and while dates are half chosen."""
    space = workspace()
    others = [
        each
        for each in space.datasets.list()
        if each.id != info.dataset_id and (each.shape == "passages") == (info.shape == "passages")
    ]
    names = {OWN_TRIPS: info.dataset_name or "The model's own trips"} | {
        each.id: each.name for each in others
    }
    is_sample = info.simulated and info.shape == "passages"
    second = next(
        (each.id for each in others if is_sample and each.name == SAMPLES[SECOND_PERIOD].name), OWN_TRIPS
    )
    rows = [
        column.container(horizontal=True, vertical_alignment="center")
        for column in st.columns(2, gap="medium")
    ]
    sources = [
        _choose_source(row, side, info, names, usual)
        for row, side, usual in zip(rows, _SIDES, (OWN_TRIPS, second), strict=True)
    ]
    if is_sample and not others and not space.read_only:
        _offer_second_period()
    daily = _assigned(info, opened, sources)
    usual = suggested_halves(daily[0]) if sources[0] == sources[1] else (None, None)
    dates = [
        _choose_dates(row, side, f"{info.id}-{sources}", trips, suggested)
        for row, side, trips, suggested in zip(rows, _SIDES, daily, usual, strict=True)
    ]
    if None in dates:
        notice("Choose the last day of the period too.")
        st.stop()
    labels = [names[source] if sources[0] != sources[1] else "" for source in sources]
    before, after = map(period_of, daily, dates, labels)

    def compare() -> Comparison:
        comparison = Comparison(before, after)
        _ = findings(comparison, opened.factors), comparison.caveats, comparison.day_by_day  # it keeps them
        return comparison

    return awaited(opened, ("comparison", *sources, *dates, *labels), compare, "Comparing the periods")


def _choose_source(row: DeltaGenerator, side: str, info: ModelInfo, names: dict[str, str], usual: str) -> str:
    key = f"{side}-{info.id}-{usual}"
    if st.session_state.get(key, usual) not in names:  # deleted meanwhile
        del st.session_state[key]
    texts = {source or "own": source for source in names}
    linked(side, texts | {name: source for source, name in names.items() if name not in texts}, key, usual)
    row.markdown(f"**{side.title()}**", width="content")
    return row.selectbox(
        f"Data {side}",
        names,
        format_func=names.__getitem__,
        key=key,
        label_visibility="collapsed",
        persist_state="session",
    )


def _choose_dates(
    row: DeltaGenerator, side: str, key: str, daily: DailyTrips, usual: Dates | None
) -> Dates | None:
    first, last = date_of(daily.days[0]), date_of(daily.days[-1])
    key, usual = f"{side}-dates-{key}", usual or daily.span
    if key not in st.session_state:
        st.session_state[key] = usual
        with suppress(TralfmError):
            asked = read_dates(st.query_params.get(f"{side}_dates", ""))
            # The address speaks of the data that the page opened with, not of what was chosen since.
            if (
                asked
                and first <= asked[0] <= asked[1] <= last
                and f"{side}-dates-read" not in st.session_state
            ):
                st.session_state[key] = asked
    st.session_state[f"{side}-dates-read"] = True
    dates = row.date_input(
        f"Dates {side}",
        min_value=first,
        max_value=last,
        format="YYYY-MM-DD",
        key=key,
        label_visibility="collapsed",
        width=220,
        persist_state="session",
    )
    if not isinstance(dates, tuple) or len(dates) != 2:
        return None
    write_address(f"{side}_dates", "" if dates == usual else "{}..{}".format(*dates))
    return dates


def _assigned(info: ModelInfo, opened: OpenModel, sources: list[str]) -> list[DailyTrips]:
    """A job is started once by itself. After one has failed or was cancelled, the user must ask."""
    space = workspace()
    missing = [
        each for each in dict.fromkeys(sources) if not (space.read_only or is_assigned(space, info.id, each))
    ]
    if missing:
        asked = st.session_state.setdefault("assignments-asked", set())
        jobs = {
            job.dataset_id: job
            for job in space.jobs.list()
            if job.kind == "assign" and job.model_id == info.id and job.state != "done"
        }
        for source in (each for each in missing if each not in jobs):
            if (info.id, source) not in asked or st.button(
                "Sort the trips into patterns", key=f"assign-{source}"
            ):
                asked.add((info.id, source))
                submit(lambda source=source: space.jobs.submit_assignment(info.id, source))  # type: ignore[misc]
        show_jobs(lambda job: job.kind == "assign" and job.model_id == info.id and job.dataset_id in missing)
        st.stop()

    def load(source: str) -> DailyTrips:
        with st.spinner("Sorting the trips into patterns"):
            return DailyTrips(assign_dataset(space, opened.loaded, source), opened.model)

    return [opened.once(("assigned", source), lambda source=source: load(source)) for source in sources]  # type: ignore[misc]


def _offer_second_period() -> None:
    jobs, name = workspace().jobs, SAMPLES[SECOND_PERIOD].name
    if st.button("Add the week in which a bridge was closed", icon=":material/add:"):
        submit(lambda: jobs.submit_sample(SECOND_PERIOD))
    show_jobs(lambda job: job.kind == "sample" and job.name == name)
