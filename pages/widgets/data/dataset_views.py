"""What a dataset holds, and the account of its import."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import pandas as pd
import streamlit as st

from pages.widgets.common.frame import page
from pages.widgets.common.gallery import show_numbers
from pages.widgets.common.jobs import submit
from pages.widgets.common.panels import count_column, percent_column, show_chart, show_part, show_table
from pages.widgets.common.selection import choose_dataset, link_to
from pages.widgets.common.store import workspace
from pages.widgets.common.stored_items import delete_dataset_dialog, rename_dialog
from pages.widgets.common.text import facts, notice, say, without_flags
from pages.widgets.data.street_choices import add_streets_dialog
from pages.widgets.train.training_form import train_as_usual
from tralfm_core.figures.charts.datasets import trips_by_hour, trips_by_length
from tralfm_core.ingest import ImportReport
from tralfm_core.workspace import DatasetInfo

_MOST_SKIPPED_SHOWN = 30


def dataset_summary(info: DatasetInfo) -> None:
    datasets = workspace().datasets
    statistics, report = datasets.statistics(info.id), datasets.report(info.id)
    for warning in report.warnings:
        notice(warning, "warning")
    with st.container(horizontal=True, vertical_alignment="center"):
        counts = {
            "trips": statistics.trajectories,
            "vehicles": statistics.objects,
            "map cells" if info.cell_size_m and not info.has_streets else "locations": statistics.locations,
            "one-step routes": statistics.first_order_sequences,
            "two-step routes": statistics.second_order_sequences,
        }
        show_numbers((f"{count:,}", noun) for noun, count in counts.items() if count or noun != "vehicles")
        st.space("stretch")
        if not workspace().read_only:
            _actions(info)
    moments = map(datetime.fromisoformat, (statistics.first_time, statistics.last_time))
    first, last = (f"{at.day} {at:%B %Y, %H:%M}" for at in moments)
    hidden = " Vehicle ids are pseudonyms." if info.pseudonymised else ""
    say(f"From {first} to {last} ({info.timezone} time).{hidden}", quiet=True)
    by_hour, by_length = st.columns([3, 2], gap="medium")
    with by_hour:
        show_chart(trips_by_hour(statistics), "by-hour")
    with by_length:
        show_chart(trips_by_length(statistics), "by-length")
    dropped, assumed = st.columns([3, 2], gap="medium")
    with dropped:
        _account(report)
    with assumed:
        st.subheader("What was assumed", anchor=False)
        facts(report.assumed.items())
        for note in report.notes:
            say(without_flags(note), quiet=True)
        show_skipped(report.skipped_files)


def show_skipped(files: Mapping[str, str]) -> None:
    if files:
        with st.expander(f"Skipped files ({len(files):,})"):
            if len(files) <= _MOST_SKIPPED_SHOWN:
                facts(files.items())
            else:
                show_table(pd.DataFrame(files.items(), columns=["File", "Why"]), "skipped-files", {})


def _actions(info: DatasetInfo) -> None:
    _patterns_button(info)
    if st.button("Train a model", icon=":material/model_training:", help="With settings of your own."):
        st.switch_page(page("train"), query_params=link_to())
    if not (info.has_streets or info.simulated) and st.button("Add streets", icon=":material/add_road:"):
        add_streets_dialog(info)
    if st.button("Rename", key=f"rename-{info.id}", icon=":material/edit:"):
        rename_dialog(info)
    if st.button("Delete", key=f"delete-{info.id}", icon=":material/delete:"):
        delete_dataset_dialog(info)


def _patterns_button(info: DatasetInfo) -> None:
    space, look = workspace(), dict[str, Any](type="primary", icon=":material/route:")
    if any(model.dataset_id == info.id for model in space.models.list()):
        if st.button("See its patterns", **look):
            choose_dataset(info.id)
            st.switch_page(page("overview"), query_params=link_to())
        return
    training = any(job.active and job.makes_model and job.dataset_id == info.id for job in space.jobs.list())
    if st.button(
        "Find its patterns", disabled=training, help="Trains a model with the usual settings.", **look
    ):
        st.session_state["finding-patterns"] = info.id
        submit(lambda: train_as_usual(info))


def _account(report: ImportReport) -> None:
    st.subheader(f"What became of the {report.records_read:,} records", anchor=False)
    outcomes = {"Kept": report.records_kept} | {
        why.capitalize() if why.startswith("merged") else f"Dropped: {why}": count
        for why, count in report.dropped.items()
    }
    table = pd.DataFrame(outcomes.items(), columns=["outcome", "records"])
    columns = {"outcome": "Outcome", "records": count_column("Records"), "share": percent_column("Share")}
    show_table(table.assign(share=table["records"] / report.records_read), "records", columns)
    if reasons := [why for why, rows in report.examples.items() if rows]:
        with st.expander("Examples of dropped rows"):
            show_part(_examples, report, reasons)


def _examples(report: ImportReport, reasons: list[str]) -> None:
    why = st.selectbox("Reason", reasons, label_visibility="collapsed")
    show_table(pd.DataFrame(report.examples[why]), "dropped-rows", {})
