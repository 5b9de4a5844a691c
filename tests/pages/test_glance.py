"""What Overview and Patterns say of a pattern at a glance."""

import io
import json
from dataclasses import replace

import pytest

from tests.pages.conftest import labelled, ran, text, visit
from tests.workspace.town import CAMERAS, passages, work
from tralfm_core.ingest import ImportOptions
from tralfm_core.workspace.storage.models import Models


@pytest.fixture
def rate(monkeypatch):
    """Gives the town's two factors these stabilities."""
    stored = Models.named_factors

    def with_stability(*values):
        def named_factors(self, loaded):
            return tuple(replace(each, stability=values[each.index]) for each in stored(self, loaded))

        monkeypatch.setattr(Models, "named_factors", named_factors)

    return with_stability


def layer_ids(app):
    return [layer["id"] for layer in json.loads(app.get("deck_gl_json_chart")[0].proto.json)["layers"]]


def test_overview_opens_with_findings_on_the_solid_pattern_alone(rate, workspace):
    workspace.models.rename_factor(workspace.models.id_of("habits"), 2, "*Evening* <b>")
    rate(0.5, 0.9)
    app = visit("overview")
    said = " ".join(each.proto.body for each in app.get("html") if 'tl-finding"' in each.proto.body)
    assert "“*Evening* &lt;b&gt;” is the busiest solid pattern, with 50% of all trips" in said
    assert said.count("“") == 1 and "Unsure</span>" in text(app) and "Solid</span>" in text(app)


def test_pages_say_so_while_stability_is_being_measured(rate, monkeypatch):
    rate(None, None)
    assert "Not measured" in text(visit("factors"))
    monkeypatch.setattr("pages.widgets.common.stability.is_measuring", lambda opened: True)
    assert "Still being measured" in text(visit("factors"))
    assert "still being measured. The findings will appear" in text(visit("overview"))


def test_a_factors_map_marks_its_ends_and_can_show_typical_trips():
    app = visit("factors")
    assert "Main route" in text(app) and "ends" in layer_ids(app) and "trips" not in layer_ids(app)
    assert "trips" in layer_ids(ran(labelled(app.toggle, "Typical trips").set_value(True)))


def test_uploaded_places_are_stored_with_the_dataset(workspace):
    contents = (passages(), CAMERAS, "name,lon,lat\nMill,13.40,52.50\nQuay,13.44,52.51\n")
    records, cameras, places = ((f"{at}.csv", io.BytesIO(each.encode())) for at, each in enumerate(contents))
    upload = workspace.uploads.stage([records], cameras, places)
    job = work(workspace, workspace.jobs.submit_import(upload.id, "named", ImportOptions()))
    assert workspace.datasets.load(job.result_id).places.names.tolist() == ["Mill", "Quay"]


def test_the_findings_wait_for_the_refits_and_not_for_the_predictor(rate, monkeypatch):
    def still_fitting_the_predictor(opened):
        rate(0.9, 0.9)  # the refits end just after the page has looked
        return True

    rate(None, None)
    monkeypatch.setattr("pages.widgets.common.stability.is_measuring", still_fitting_the_predictor)
    assert "still being measured" not in text(visit("overview"))


def test_the_map_keeps_its_place_on_the_page_when_the_findings_arrive(rate, monkeypatch):
    """A map that moves is a new one to the browser."""

    def place(app):
        blocks = ((at, part) for at, part in app.main.children.items() if hasattr(part, "children"))
        return [at for at, block in blocks if block.get("deck_gl_json_chart")]

    monkeypatch.setattr("pages.widgets.common.stability.is_measuring", lambda opened: True)
    rate(None, None)
    before = place(visit("overview"))
    rate(0.9, 0.9)
    assert before and place(visit("overview")) == before
