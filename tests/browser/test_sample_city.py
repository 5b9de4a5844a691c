import io
import re
import zipfile

import pytest

from pages.widgets.predict.prediction_views import MAP_SIZE
from tests.browser.canvas import pixel_of, shows_colour
from tralfm_core.figures.maps.changes import GAINED
from tralfm_core.figures.maps.decks import view_of
from tralfm_core.figures.maps.scene import Scene

pytestmark = pytest.mark.xdist_group("browser")


def test_a_link_to_a_page_of_a_new_server_leads_through_the_sample_to_a_map(tab, first_visit, sample):
    seen = first_visit
    assert "simulated city, trained in advance" in seen["welcome"] and "Simulated data" in seen["then"]
    assert " ".join(seen["menu"]) == "Overview Patterns Changes Vehicles Predict Data Train Evaluate"
    assert "/factors?" in seen["url"] and f"model={sample.id}" in seen["url"]


def test_the_overview_leads_to_a_factor_and_to_a_report_that_opens_offline(tab, sample, tmp_path):
    """One test, since each map that is drawn without a GPU takes many seconds."""
    tab.visit(f"/?model={sample.id}")
    assert tab.page.locator(".tl-card").count() == 12
    tab.page.get_by_role("slider").press("End")
    tab.sees("Busiest patterns, weekend 22:00-24:00")
    label, room = (
        tab.page.locator(each).bounding_box()
        for each in ('[data-testid="stSliderThumbValue"]', ".st-key-week-slider")
    )
    assert label["x"] + label["width"] <= room["x"] + room["width"]
    tab.page.get_by_role("slider").press("Home")
    tab.sees("Busiest patterns, weekday 00:00-02:00")
    (tmp_path / "report.html").write_bytes(tab.download("Report"))
    assert "routes.geojson" in zipfile.ZipFile(io.BytesIO(tab.download("Tables"))).namelist()

    tab.page.locator(".st-key-card-factor-5").click()
    tab.sees("Busiest times")
    assert f"{sample.factors[4].share:.1%}" in tab.page.locator(".tl-numbers").inner_text()
    tab.menu("Train")
    tab.until(lambda: "factor=5" in tab.page.url)
    tab.menu("Evaluate")
    tab.page.go_back()
    tab.sees("Stored models")

    report, asked = tab.context.new_page(), []
    report.on("request", lambda request: asked.append(request.url))
    report.goto((tmp_path / "report.html").as_uri())
    assert [url for url in asked if not url.startswith("data:")] == [report.url]
    assert report.locator("section.factor").count() == 12 and "Simulated data" in report.inner_text("body")
    assert report.evaluate("[...document.images].filter(image => image.naturalWidth).length") > 48
    assert sample.model.dataset.object_ids[0].startswith("SIM-") and "SIM-" not in report.content()
    report.close()


def test_a_trip_plays_to_its_end_and_three_clicks_on_a_moved_map_show_the_librarys_probabilities(tab, sample):
    scene, path = Scene(sample.model), []
    tab.visit(f"/predict?model={sample.id}")
    tab.sees("Likely to end in about")
    tab.page.get_by_role("button", name="Play").click()
    tab.sees("It ended")
    tab.page.get_by_role("radio", name="Build a path").click()
    tab.sees("Click the map to start a path")
    view, code = view_of(scene.frame, MAP_SIZE), int(scene.transitions.ends[0, 0])
    shows_colour(tab, "#838B96")
    # After a zoom, the clicks find their markers only if the map stays as it was left.
    tab.map().get_by_role("button", name="Zoom out").click()
    view.zoom -= 1
    tab.page.wait_for_timeout(1000)
    for _ in range(3):
        tab.click_map(*pixel_of(tab, view, *scene.marker_positions[code]))
        path.append(scene.locations.ids[code])
        expected = sample.predictor.predict(path).next
        tab.sees(f"1 · {expected[0].name}")
        assert re.findall(r"path=(\w+)", tab.page.url) == path
        shown = tab.page.locator(".tl-chances-next .tl-chance b").all_text_contents()
        assert shown == [f"{option.probability:.1%}" for option in expected if option.probability >= 0.0005]
        code = expected[0].code


def test_the_changes_page_opens_on_the_closed_bridge_and_puts_it_in_the_report(tab, sample):
    tab.visit(f"/changes?model={sample.id}")
    tab.sees("The working cameras differ: Old Bridge")
    shows_colour(tab, GAINED)
    assert "What changed" in tab.download("Report").decode()
    tab.pick("Data after", "Sample city cameras")
    tab.sees("No pattern clearly grew or shrank")
    assert "after=own" in tab.page.url


def test_a_cluster_and_a_clicked_vehicle_open(tab, sample):
    tab.visit(f"/vehicles?model={sample.id}")
    tab.sees("The data shows real groups")
    dot = tab.page.locator(".scatterlayer .point").first.bounding_box()
    tab.page.mouse.move(dot["x"] + 3, dot["y"] + 3)
    vehicle = tab.page.locator(".hoverlayer .nums").text_content()
    tab.page.mouse.click(dot["x"] + 3, dot["y"] + 3)
    tab.sees(f"{vehicle} is in cluster")
    tab.page.get_by_role("tab", name="The clusters").click()
    tab.page.locator(".st-key-card-cluster-2").click()
    tab.sees("Its main patterns")


def test_a_page_without_a_map_or_a_chart_loads_their_scripts_ahead(tab):
    tab.visit("/evaluate")
    fetched = "performance.getEntriesByType('resource').map(each => each.name).join()"
    tab.until(lambda: all(name in tab.page.evaluate(fetched) for name in ("/DeckGlJson", "/PlotlyChart")))
    assert not tab.map().count()
