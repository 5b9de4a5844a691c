"""The pages run by Streamlit's own test runner: quick, but without a browser. See tests/browser too."""

import shutil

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
    return app


def text(app):
    return " ".join(element.proto.body for element in app.get("html"))


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)
