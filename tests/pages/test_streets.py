import io

from tests.pages.conftest import labelled, ran, text, visit
from tests.places.streets.town import drive, gps, needs_engine, osm_text
from tests.workspace.town import work
from tralfm_core.figures.maps.basemap import STYLE_VARIABLE
from tralfm_core.ingest import ImportOptions
from tralfm_core.places.streets.overpass import ADDRESS_VARIABLE


def upload(workspace, *streets):
    records = io.BytesIO(gps(drive((30, 0), (1200, 0), (1200, 570))).to_csv(index=False).encode())
    return workspace.uploads.stage([("trips.csv", records)], None, None, *streets).id


def town_file():
    return "town.osm", io.BytesIO(osm_text().encode())


@needs_engine
def test_streets_uploaded_with_the_records_or_later_are_matched_and_counted(workspace):
    jobs = workspace.jobs
    at_once = work(workspace, jobs.submit_import(upload(workspace, town_file()), "at once", ImportOptions()))
    plain = work(workspace, jobs.submit_import(upload(workspace), "plain", ImportOptions()))
    later = work(workspace, jobs.submit_streets(plain.result_id, workspace.uploads.stage([town_file()]).id))
    assert later.name == "plain with streets" and not workspace.uploads.exists(later.upload_id)
    for job in (at_once, later):
        app = visit("data", dataset=job.result_id)
        assert "(100%) were matched to the streets whole" in text(app)
        assert "Add streets" not in [button.label for button in app.button]


def test_the_dialog_says_what_a_fetch_sends_and_starts_nothing_by_itself(workspace, monkeypatch):
    monkeypatch.setenv(ADDRESS_VARIABLE, "http://127.0.0.1/api/interpreter")
    app = ran(labelled(visit("data").button, "Add streets").click())
    assert "one request to 127.0.0.1" in text(app) and "latitude" in text(app)
    assert app.code[0].value.startswith("[out:xml]") and not workspace.jobs.list()


def test_the_basemap_can_be_taken_off_the_pages(monkeypatch):
    assert "tiles.openfreemap.org" in labelled(visit("overview").toggle, "Street map").help
    monkeypatch.setenv(STYLE_VARIABLE, "none")
    assert "Street map" not in [toggle.label for toggle in visit("overview").toggle]
