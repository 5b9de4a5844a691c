import tomllib

import pytest
import streamlit as st

from tests.builders import ROOT
from tests.pages.conftest import PAGES, labelled, text, visit
from tests.workspace.town import contents
from tralfm_core.cli.serve import DEFAULT_HOST, LOOPBACK_NAMES
from tralfm_core.ingest import MAX_UPLOAD_MB, ImportOptions
from tralfm_core.model import ModelSettings
from tralfm_core.workspace.assigning import OWN_TRIPS, assign_dataset
from tralfm_core.workspace.importing import import_files
from tralfm_core.workspace.training import train_model

MODEL_PAGES = PAGES[:5]
EVIL = "<b>*x*:smile:"


@pytest.mark.parametrize(("k", "r", "bin_hours"), [(1, 1, 24), (2, 3, 2), (100, 2, 0.5)])
def test_a_model_of_twenty_rows_without_coordinates_shows_on_every_page(workspace, tmp_path, k, r, bin_hours):
    rows = [f"{EVIL}{row // 5},{EVIL}{row % 6},2024-03-04 08:{row:02d}" for row in range(20)]
    (tmp_path / "tiny.csv").write_text("\n".join(["plate,camera,time", *rows]))
    dataset = import_files(workspace, [tmp_path / "tiny.csv"], EVIL, ImportOptions(timezone="UTC"))
    model = train_model(workspace, dataset.id, EVIL, ModelSettings(k, r, bin_hours, iterations=5))
    assign_dataset(workspace, workspace.models.load(model.id), OWN_TRIPS)
    for page in PAGES:
        app = visit(page, dataset=dataset.id, model=model.id, factor=str(k), path=f"{EVIL}1")
        assert 'role="alert"' not in text(app) or page in ("vehicles", "changes")
        assert EVIL not in text(app) + "".join(each.value for each in [*app.markdown, *app.caption])
        assert len(app.get("deck_gl_json_chart")) == (page in ("overview", "factors", "changes", "predict"))


@pytest.mark.parametrize("page", MODEL_PAGES)
def test_a_link_to_a_deleted_model_says_so_and_shows_another(page):
    app = visit(page, model="0123456789ab", factor="99")
    assert "no longer in the workspace. Showing &quot;habits&quot; instead" in text(app)


def test_an_address_may_name_its_model_and_dataset(workspace):
    habits = workspace.models.id_of("habits")
    workspace.models.copy(habits, "newer")
    app = visit("factors", model="habits", dataset="town", factor="2")
    assert 'role="alert"' not in text(app) and labelled(app.selectbox, "Model").value == habits
    assert app.session_state["chosen-factor"] == "2"
    assert app.session_state["chosen-dataset"] == workspace.datasets.id_of("town")
    assert "There is no model named &quot;habit&quot;. Showing" in text(visit("factors", model="habit"))


def test_a_damaged_model_is_explained_and_the_rest_opens(workspace):
    other = workspace.models.copy(workspace.models.id_of("habits"), "other")
    (workspace.models.path(other.id) / "item.json").write_text("{")
    assert "is damaged" in text(visit("factors", model=other.id)) and "is damaged" in text(visit("train"))


def test_without_a_model_each_page_says_what_to_do(workspace):
    workspace.models.delete(workspace.models.id_of("habits"))
    assert all("There is no model yet" in text(visit(page)) for page in MODEL_PAGES)


def test_read_only_offers_no_change_and_makes_none(workspace, monkeypatch):
    def offered():
        apps = [visit(page) for page in PAGES]
        return {button.label for app in apps for button in app.button}

    changes = {"Train", "Train a model", "Rename", "Save", "Delete", "Start the study"}
    assert changes <= offered()
    monkeypatch.setenv("TRALFM_READ_ONLY", "1")
    st.cache_resource.clear()
    before = contents(workspace.root)
    assert not changes & offered() and contents(workspace.root) == before


def test_the_server_is_private_by_default():
    settings = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text("utf-8"))
    assert settings["server"]["address"] == DEFAULT_HOST == "127.0.0.1"
    assert settings["server"]["allowedHosts"] == list(LOOPBACK_NAMES)
    assert not settings["browser"]["gatherUsageStats"] and not settings["server"]["showEmailPrompt"]
    assert settings["server"]["maxUploadSize"] == MAX_UPLOAD_MB
