"""What a read-only visitor is sent: every element of every page, and every download."""

import io
import re
import zipfile

import pandas as pd
import pytest
import streamlit as st

from tests.pages.conftest import PAGES, ran, visit
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.assigning import OWN_TRIPS, assign_dataset
from tralfm_core.workspace.importing import import_files
from tralfm_core.workspace.training import train_model


@pytest.fixture
def downloads(monkeypatch):
    """By file name, the bytes behind each download button that has been drawn."""
    files, button = {}, st.download_button

    def noting(label, data, file_name, *others, **options):
        content = data() if callable(data) else data
        if file_name.endswith(".zip"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                files.update({name: archive.read(name) for name in archive.namelist()})
        else:
            files[file_name] = content.encode() if isinstance(content, str) else content
        return button(label, data, file_name, *others, **options)

    monkeypatch.setattr(st, "download_button", noting)
    return files


def sent(app):
    elements = [each for each in app.main if getattr(each, "proto", None) is not None]
    return b"".join(each.proto.SerializeToString() for each in elements)


def views(page, **address):
    """The page, and then with its switches on, and each of its tabs and modes open in turn."""
    app = visit(page, **address)
    yield app
    if switches := [each.set_value(True) for each in app.toggle if not each.disabled]:
        yield ran(switches[0])
    for key, options in [(group.key, group.options) for group in app.button_group if group.key == "mode"]:
        for option in options:
            yield ran(app.button_group(key=key).set_value(option))
    if page == "vehicles":
        app.session_state["vehicle-tabs"] = "One vehicle"
        yield ran(app)


def places_with_plates(downloads):
    found = {page for page in PAGES for app in views(page, vehicle="1") if b"-PLATE" in sent(app)}
    for name, content in downloads.items():
        plain = (
            pd.read_parquet(io.BytesIO(content)).to_csv().encode() if name.endswith(".parquet") else content
        )
        found |= {name} if b"-PLATE" in plain else set()
    return found


def test_a_visitor_gets_no_plate_unless_the_owner_allows_it(downloads, monkeypatch):
    monkeypatch.setenv("TRALFM_READ_ONLY", "1")
    assert places_with_plates(downloads) == set()
    assert "sequences.csv" in downloads and not {"trip_mixes.csv", "vehicles.parquet"} & set(downloads)

    monkeypatch.setenv("TRALFM_SHOW_RECORDS", "1")
    st.cache_resource.clear()
    shown = {"vehicles", "predict", "data", "trip_mixes.csv", "vehicles.parquet", "dropped-rows.csv"}
    assert places_with_plates(downloads) >= shown


def test_a_vehicle_has_one_pseudonym_in_a_model_and_its_dataset(workspace):
    hidden = Workspace(read_only=True, hide_records=True)
    ids = hidden.datasets.load(hidden.datasets.id_of("town")).object_ids.tolist()
    habits = hidden.models.id_of("habits")
    assert hidden.models.load(habits).model.dataset.object_ids.tolist() == ids
    assert len(set(ids)) == 12 and all(re.fullmatch("v[0-9a-f]{16}", each) for each in ids)
    with pytest.raises(TralfmError, match="holds the trips"):
        hidden.model_file(habits)


def test_vehicles_match_between_periods_whether_or_not_one_was_assigned_earlier(workspace):
    habits, hidden = workspace.models.id_of("habits"), Workspace(read_only=True, hide_records=True)
    stored = assign_dataset(workspace, workspace.models.load(habits), OWN_TRIPS)
    fresh = assign_dataset(hidden, hidden.models.load(habits), hidden.datasets.id_of("town"))
    assert fresh.vehicles.tolist() == stored.vehicles.tolist()


def test_no_map_holds_a_gps_point_unless_the_owner_allows_it(workspace, tmp_path, monkeypatch):
    """Each point lies 4 m to the north or south of a road, along which the means of the cells lie."""
    rows = [
        (f"cab {cab}", f"2024-03-{day:02d} 08:{minute:02d}", 10 + minute / 500, 50.12345 + (-1) ** cab * 4e-5)
        for cab in range(6)
        for day in range(4, 14)
        for minute in range(12)
    ]
    pd.DataFrame(rows, columns=["taxi", "time", "lon", "lat"]).to_csv(tmp_path / "gps.csv", index=False)
    dataset = import_files(workspace, [tmp_path / "gps.csv"], "gps", ImportOptions(timezone="UTC"))
    model = train_model(workspace, dataset.id, "gps", ModelSettings(k=2))

    def pages_with_points():
        st.cache_resource.clear()
        raw = re.compile(rb"50\.1234[19]\b|BitmapLayer")  # the picture of the points' density is one
        address = {"model": model.id, "dataset": dataset.id, "vehicle": "1"}
        return {page for page in PAGES for app in views(page, **address) if raw.search(sent(app))}

    monkeypatch.setenv("TRALFM_READ_ONLY", "1")
    assert pages_with_points() == set()
    monkeypatch.setenv("TRALFM_SHOW_RECORDS", "1")
    assert pages_with_points() == {"factors", "predict", "data"}  # there, among the dropped rows
