"""The pages run by Streamlit's own test runner: quick, but without a browser. See tests/browser too."""

import json
import shutil

import plotly.graph_objects as go
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from tests.builders import ROOT
from tests.workspace.town import import_town, launch_nothing, train_town
from tralfm_core.workspace import Workspace

PAGES = ("overview", "factors", "changes", "vehicles", "predict", "data", "train", "evaluate")


@pytest.fixture(scope="package")
def stocked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    workspace = Workspace(folder / "home")
    train_town(workspace, import_town(workspace, folder).id, with_blend=True)
    return workspace.root


@pytest.fixture(autouse=True)
def workspace(stocked, tmp_path, monkeypatch):
    """Holds the dataset "town" and its model "habits". Jobs wait until the test runs them."""
    monkeypatch.setenv("TRALFM_HOME", str(shutil.copytree(stocked, tmp_path / "home")))
    monkeypatch.setattr("tralfm_core.workspace.jobs.queue.launch_worker", launch_nothing)
    st.cache_resource.clear()
    return Workspace()


def visit(page, **address):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=120)
    app.query_params.update(address)
    return ran(app.switch_page(f"pages/{page}.py"))


def ran(widget):
    app = widget.run()
    assert not app.exception, app.exception[0].message
    for chart in app.get("plotly_chart"):
        spec = json.loads(chart.proto.spec)
        # Plotly refuses what it does not know, and spells out the shorthands that a browser would ignore.
        assert keys(go.Figure(spec).to_plotly_json()) >= keys(spec)
    return app


def keys(part):
    if isinstance(part, dict):
        return {key for key, value in part.items() if value}.union(*map(keys, part.values()))
    return set().union(*map(keys, part)) if isinstance(part, list) else set()


def text(app):
    return " ".join(element.proto.body for element in app.get("html"))


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)
