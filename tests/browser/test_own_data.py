import numpy as np
import pytest

from pages.widgets.predict.prediction_views import MAP_SIZE
from tests.browser.canvas import pixel_of, shows_colour
from tests.builders import real_file
from tests.workspace.town import CAMERAS, import_town, passages, train_town
from tralfm_core.figures.maps.decks import view_of
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import factor_colour

pytestmark = pytest.mark.xdist_group("browser")

PORTO_AIRPORT = (-8.670, 41.237)
EVIL = "@@=<b>*x*</b> :smile:"


def test_porto_goes_from_an_upload_to_the_early_morning_airport_factor(tab, workspace):
    file = real_file("porto-trips.csv.gz")
    tab.visit("/data")
    tab.press("Add data")
    tab.upload(file)
    tab.sees("Europe/Lisbon")
    tab.press("Import")
    tab.sees("What became of the 689,113 records")
    tab.press("Train a model")
    tab.enter("Patterns (K)", "12")
    tab.press("Train")
    tab.sees("See its patterns")
    loaded = workspace.models.load(workspace.models.id_of("porto-trips, K = 12"))
    scene, early = Scene(loaded.model), loaded.model.time_probabilities[2:4].sum(axis=0)  # weekdays 04-08
    stops = scene.positions[scene.leading_routes[early.argmax()].locations]
    assert np.hypot(*(stops - PORTO_AIRPORT).T).min() < 0.005
    tab.menu("Patterns")
    tab.pick("Pattern", loaded.factors[early.argmax()].label)
    tab.page.locator(".tl-facts").get_by_text("Porto Airport").first.wait_for()
    shows_colour(tab, factor_colour(early.argmax() + 1))


def test_a_file_that_lacks_a_column_is_explained_and_can_be_corrected(tab, workspace, tmp_path):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "odd.csv").write_text(passages().replace("plate,camera", "camera,plate"))
    tab.visit("/data")
    tab.press("Add data")
    tab.upload(tmp_path / "empty.csv")
    assert "empty" in tab.page.locator(".tl-error").inner_text()
    tab.page.get_by_test_id("stFileChipDeleteBtn").click()
    tab.settle()
    tab.upload(tmp_path / "odd.csv")
    tab.sees("Which column holds what")
    tab.pick("Vehicle", "camera")
    tab.pick("Location", "plate")
    tab.pick("Time zone of the city", "Europe/Berlin")
    tab.press("Import")
    tab.sees("What became of the 604 records")
    stored = workspace.datasets.get(workspace.datasets.id_of("odd"))
    assert (stored.objects, stored.locations, stored.timezone) == (12, 8, "Europe/Berlin")


def test_names_show_as_typed_and_a_model_deleted_elsewhere_is_explained(
    tab, workspace, tmp_path, monkeypatch
):
    monkeypatch.setattr("tests.workspace.town.CAMERAS", CAMERAS.replace("B Street", EVIL))
    model = train_town(workspace, import_town(workspace, tmp_path, "typed").id, EVIL, with_blend=True)
    scene = Scene(workspace.models.load(model.id).model)
    tab.visit(f"/predict?model={model.id}&path=A")
    tab.sees(f"1 · {EVIL}")
    tab.point_at(*pixel_of(tab, view_of(scene.frame, MAP_SIZE), *scene.positions[scene.locations.codes["B"]]))
    assert tab.page.locator(".deck-tooltip").inner_text().startswith("\u200b" + EVIL)

    workspace.models.delete(model.id)
    tab.press("Undo")
    tab.sees("The model that you had open is no longer in the workspace")


def test_a_study_fills_in_its_curves_and_suggests_a_k(tab, workspace, tmp_path):
    tab.visit(f"/evaluate?dataset={import_town(workspace, tmp_path, 'studied').id}")
    tab.sees("80 fits. About")
    tab.press("Start the study")
    tab.sees("80 of 80 fits done")
    tab.sees("Suggested K")
    tab.until(lambda: tab.page.locator(".st-key-coherence .legendtext").count() == 6)
    tab.until(lambda: tab.page.locator(".st-key-stability .legendtext").count() == 2)
    tab.page.get_by_role("tab", name="Methods compared").click()
    tab.until(lambda: tab.page.locator(".st-key-methods-top1 .point").count() == 10)
