"""What a read-only visitor is sent: every element of every page, and every download."""

import io
import re
import zipfile

import pandas as pd
import pytest
import streamlit as st

from tests.pages.conftest import PAGES, ran, visit
from tralfm_core.errors import TralfmError
from tralfm_core.workspace import Workspace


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
    """The page, and then with each of its tabs and modes open in turn."""
    app = visit(page, **address)
    yield app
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
