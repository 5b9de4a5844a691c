import datetime as dt
import re

import pytest
import streamlit as st

from tests.pages.conftest import labelled, ran, text, visit
from tests.workspace.town import CAMERAS, contents, passages, work
from tralfm_core.ingest import ImportOptions
from tralfm_core.workspace.importing import import_files


def import_april(workspace, folder, cameras=CAMERAS):
    """Nobody drives the evening route any more."""
    rows = [row.replace("2024-03-", "2024-04-") for row in passages().splitlines() if " 18:" not in row]
    (folder / "april.csv").write_text("\n".join(rows))
    (folder / "places.csv").write_text(cameras)
    return import_files(
        workspace, [folder / "april.csv"], "april", ImportOptions(), locations=folder / "places.csv"
    )


def assigned(workspace, app):
    while waiting := [job for job in workspace.jobs.list() if job.active]:
        work(workspace, waiting[-1])
    return ran(app)


def test_a_patterns_rates_are_set_beside_its_cards(workspace):
    app = assigned(workspace, visit("changes"))
    captions = " ".join(each.value for each in ran(labelled(app.selectbox, "Pattern").set_value(0)).caption)
    card = re.search(r"its card counts (\S+ trips a day)", captions)[1]
    assert card in text(visit("overview"))


def test_the_page_starts_a_job_and_then_compares_the_halves_of_the_models_own_data(workspace):
    app = visit("changes")
    assert "Sort the trips of habits" in text(app)
    app = assigned(workspace, app)
    assert "No pattern clearly grew" in text(app) and "5 days before against 5 after" in text(app)
    app = ran(labelled(app.date_input, "Dates after").set_value((dt.date(2024, 3, 12), dt.date(2024, 3, 13))))
    assert "2 days before against 2 after" in text(app)
    assert "2 days before against 2 after" in text(visit("changes", after_dates="2024-03-12..2024-03-13"))
    assert "5 days before against 5 after" in text(
        visit("changes", after_dates="2024-13-45", after="nothing")
    )


def test_another_dataset_can_be_the_second_period_and_leaves_nothing_when_deleted(workspace, tmp_path):
    april = import_april(workspace, tmp_path)
    app = assigned(workspace, visit("changes", after=april.id))
    assert "One pattern shrank" in text(app) and "from 6 to 0 trips a day" in text(app)
    assert "The fleet differs: 12 vehicles a day before, and 6 after" in text(app)
    assert any(april.id in name for name in contents(workspace.root / "models"))
    workspace.delete_dataset(april.id)
    assert not any(april.id in name for name in contents(workspace.root))
    assert "No pattern clearly grew" in text(ran(app))


def test_another_city_is_refused_once(workspace, tmp_path):
    april = import_april(workspace, tmp_path, CAMERAS.replace(",13.", ",21."))
    app = assigned(workspace, visit("changes", after=april.id))
    assert "This data is from another city" in text(app)
    ran(labelled(app.button, "Dismiss").click())
    assert not any(job.active for job in workspace.jobs.list())


@pytest.mark.parametrize("damaged", [False, True])
def test_the_page_needs_no_job_when_read_only_or_when_its_cache_is_damaged(workspace, monkeypatch, damaged):
    if damaged:
        assigned(workspace, visit("changes"))
        next(workspace.root.glob("models/*/assigned-*")).write_text("?")
    else:
        monkeypatch.setenv("TRALFM_READ_ONLY", "1")
    st.cache_resource.clear()
    assert "No pattern clearly grew" in text(visit("changes"))
