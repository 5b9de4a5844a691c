"""What only some files leave open is a choice beside the preview."""

import datetime as dt
import re

import pytest

from tests.ingest.samples import ROWS, gps, gps_rows, lines_of, passages
from tests.pages.conftest import labelled, ran, text, visit
from tests.workspace.town import work


def uploaded(content, name="new.csv"):
    app = ran(visit("data").segmented_control(key="data-view").set_value("Add data"))
    return ran(app.file_uploader[0].set_value((name, content.encode(), "text/csv")))


def names_a_flag(app):
    return "--" in re.sub(r"(?s)<style>.*?</style>| style=\"[^\"]*", "", text(app))


def imported(app, workspace):
    assert not names_a_flag(app)
    ran(labelled(app.button, "Import").click())
    job = work(workspace, workspace.jobs.list()[0])
    assert job.state == "done", job
    return workspace.datasets.load(job.result_id)


def test_a_date_and_a_clock_are_asked_for_times_of_day(workspace):
    app = uploaded(gps([(by, at.time(), *point) for by, at, *point in gps_rows()]))
    assert "only times of day" in text(app) and not names_a_flag(app)
    app = ran(labelled(app.date_input, "Date of the records").set_value(dt.date(2024, 7, 1)))
    assert app.session_state["answer-times_are"] == "local"
    app = ran(labelled(app.segmented_control, "The times are in").set_value("utc"))
    first = dt.datetime(2024, 7, 1, 7, 56, 40, tzinfo=dt.UTC).timestamp()
    assert imported(app, workspace).trajectories.times_s[0] == first


def test_the_date_in_a_files_name_is_filled_in():
    app = uploaded(passages(rows=ROWS[:4], time=dt.datetime.time), "log_20240314.csv")
    assert labelled(app.date_input, "Date of the records").value == dt.date(2024, 3, 14)


def test_the_time_zone_fills_in_a_coordinate_system(workspace):
    app = uploaded(gps(gps_rows(points=[(388_000.5 + 400 * n, 5_818_000.5) for n in range(6)])))
    assert labelled(app.button, "Import").disabled and not names_a_flag(app)
    app = ran(labelled(app.selectbox, "Time zone of the city").set_value("Europe/Berlin"))
    assert labelled(app.selectbox, "Coordinate system").value == "EPSG:32633"
    assert imported(app, workspace).locations.lon == pytest.approx(13.36, abs=0.03)


def test_filling_ids_down_is_ticked_and_can_be_turned_off():
    rows = [(by if at in (0, 7, 11, 18) else "", *rest) for at, (by, *rest) in enumerate(ROWS)]
    app = uploaded(lines_of(rows, "plate,site,time"))
    box = labelled(app.checkbox, "A blank id repeats the one above")
    assert box.value and "filled down" in text(app)
    assert "filled down" not in text(ran(box.uncheck()))
