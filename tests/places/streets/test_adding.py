"""From files with streets to stored models, their maps, exports and predictions."""

import io
import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import tralfm_core
from tests.places.streets.town import ORIGIN, WAYS, at, drive, gps, needs_engine, osm_file
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.degrees import local_metres
from tralfm_core.errors import TralfmError
from tralfm_core.export.report import report_html
from tralfm_core.export.tables import routes_geojson
from tralfm_core.figures.drawings import Window, routes_drawing
from tralfm_core.figures.maps.city import StreetLabel
from tralfm_core.figures.maps.routes import routes_map
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.ingest import ImportOptions
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.importing import add_streets, import_files
from tralfm_core.workspace.storage.model_file import NamedModel, model_file_bytes, read_model_file

EVIL = "<b>Mill</b> & Lane"
TURN, ONWARDS = drive((30, 0), (1200, 0), (1200, 570)), drive((600, 570), (600, 0), (2500, 0))
CAMERAS = pd.DataFrame(at((0, 5), (1205, 400), (1700, 5), (1700, 900)), columns=["lon", "lat"]).assign(
    camera=list("ABCD")
)
PASSAGES = pd.DataFrame(
    [(f"car-{n}", camera, 1_709_539_200 + 60 * step) for n in range(9) for step, camera in enumerate("ABCD")],
    columns=["vehicle", "camera", "time"],
)


def trained(folder, source, **options):
    """By way of a model file, once the streets' own file is gone."""
    file = osm_file(folder, WAYS | {103: (WAYS[103][0], WAYS[103][1] | {"name": EVIL})})
    data = tralfm_core.read(source, timezone="UTC", streets=file, **options)
    file.unlink()
    tralfm_core.fit(data, 1, iterations=5, threads=1).save(folder / "town.tralfm")
    return tralfm_core.load(folder / "town.tralfm")


@pytest.fixture(scope="module")
def taxis(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("taxis"), gps(*[TURN] * 12, *[ONWARDS] * 6))


@pytest.fixture(scope="module")
def cameras(tmp_path_factory):
    return trained(tmp_path_factory.mktemp("cameras"), PASSAGES, locations=CAMERAS)


def exported(model):
    return routes_geojson(Scene(model._model), summarise_factors(model._model))


def runs_along_streets(coordinates):
    """All the town's streets run north or east."""
    points = local_metres(np.array(coordinates), ORIGIN)
    return all(abs(b - a).min() < 1 for a, b in pairwise(points))


@needs_engine
def test_routes_are_exported_along_their_streets_with_the_way_ids(taxis):
    collection = exported(taxis)
    turns = [
        each for each in collection["features"] if each["properties"]["route"] == f"High Street → {EVIL}"
    ]
    assert len(turns) == 2 and "OpenStreetMap" in collection["attribution"]
    for each in turns:
        assert each["properties"]["osm_way_ids"] == [101, 103] and runs_along_streets(
            each["geometry"]["coordinates"]
        )
    assert {each["properties"]["line"] for each in collection["features"]} == {"matched streets", "straight"}


@needs_engine
def test_an_unfinished_trip_is_matched_and_goes_on_along_the_street(taxis):
    best = taxis.predict_trips(gps(drive((630, 0), (1200, 0), (1200, 140)))).iloc[0]
    assert best["name"] == EVIL and [best["lon"], best["lat"]] == pytest.approx(at((1200, 300))[0], abs=1e-4)


@needs_engine
def test_the_streets_lie_under_the_maps_with_their_names_as_text_and_their_credit(taxis):
    scene = Scene(taxis._model)
    routes, frame = scene.leading_routes[0], scene.frame.at_least(0.02)
    drawn = json.loads(routes_map(scene, routes, "#1F7FC4", frame, (900, 900)).to_json())
    layers = {layer["id"]: layer["data"] for layer in drawn["layers"]}
    assert len(layers["street"]) == 3 and len(layers["motorway"]) == 1
    angles = {label["text"]: abs(label["angle"]) for label in layers["street-names"]}
    assert (angles["High Street"], angles[EVIL]) == (0, 90)
    scene.street_labels = lambda *_: [StreetLabel(EVIL, list(ORIGIN), 0)]
    assert "&lt;b&gt;Mill" in routes_drawing(scene, routes, "#1F7FC4", Window(), 1.0)
    assert "© OpenStreetMap contributors" in report_html(scene, summarise_factors(scene.model), "Town", None)


@needs_engine
def test_a_stretch_is_marked_to_the_right_of_its_street_so_that_each_direction_can_be_clicked(taxis):
    scene = Scene(taxis._model)
    markers, names = local_metres(scene.marker_positions, ORIGIN), scene.locations.names
    assert markers[names == "High Street", 1] == pytest.approx(-20, abs=1)  # driven eastwards
    assert markers[names == "Cross Street", 0] == pytest.approx(580, abs=1)  # southwards


@needs_engine
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_data_on_cells_is_compared_on_the_stretches_of_a_matched_model(taxis):
    before, after = (tralfm_core.read(gps(*[TURN] * count), timezone="UTC") for count in (10, 30))
    changes = taxis.compare(before, after)
    assert changes.unexplained == {"before": 0, "after": 0}
    assert changes.factors.loc[1, "after"] == pytest.approx(3 * changes.factors.loc[1, "before"])


def test_routes_between_cameras_take_the_likely_way_and_say_so(cameras):
    by_route = {each["properties"]["route"]: each for each in exported(cameras)["features"]}
    on, partly_off = by_route["A → B → C"], by_route["B → C → D"]
    assert on["properties"]["osm_way_ids"] == [104, 103, 101] and on["properties"]["line"] == "likely way"
    assert runs_along_streets(on["geometry"]["coordinates"])
    assert partly_off["geometry"]["coordinates"][-1] == pytest.approx(at((1700, 900))[0], abs=1e-6)
    assert "likely way" in Scene(cameras._model).street_note


def test_a_likely_way_is_drawn_to_the_right_of_its_street(cameras):
    scene = Scene(cameras._model)
    for lane, further_than_m in ((0, 3), (1, 15)):
        path = local_metres(
            np.concatenate(scene.strokes(scene.leading_routes[0], scene.frame, lane=lane).paths), ORIGIN
        )
        assert -250 < path[:, 1].min() < -200 - further_than_m  # eastwards on the B 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda streets: {"starts": streets.starts[::-1]},
        lambda streets: {"middles": streets.middles + 1000},
        lambda streets: {"classes": streets.classes + 9},
        lambda streets: {"oneway": streets.oneway[:-1]},
        lambda streets: {"lon_e6": streets.lon_e6 * 0, "lat_e6": streets.lat_e6 * 0},
        lambda streets: {"names": np.full(len(streets.names), None)},
        lambda streets: {"reach_m": 1e9},
    ],
)
def test_a_model_file_with_unsound_streets_is_refused(cameras, damage):
    model, streets = cameras._model, cameras._model.dataset.streets
    broken = replace(model, dataset=replace(model.dataset, streets=replace(streets, **damage(streets))))
    with pytest.raises(TralfmError, match="streets make no sense"):
        read_model_file(io.BytesIO(model_file_bytes(NamedModel("broken", broken, {}))))


@needs_engine
def test_streets_added_later_give_what_an_import_with_them_gives(tmp_path):
    workspace, file, trips = Workspace(tmp_path / "home"), osm_file(tmp_path), tmp_path / "trips.csv"
    gps(TURN, ONWARDS).to_csv(trips, index=False)
    plain = import_files(workspace, [trips], "plain", ImportOptions())
    at_once = import_files(workspace, [trips], "at once", ImportOptions(), streets=file)
    later = add_streets(workspace, plain.id, "later", file)
    one, other = (workspace.datasets.load(each.id).locations for each in (at_once, later))
    assert (one.ids.tolist(), one.names.tolist()) == (other.ids.tolist(), other.names.tolist())
    assert workspace.datasets.load(plain.id).locations.is_cell.all() and later.has_streets
    with pytest.raises(TralfmError, match="streets already"):
        add_streets(workspace, later.id, "again", file)


def test_streets_need_coordinates_a_file_that_exists_and_one_source(tmp_path):
    for options, words in (
        ({"streets": osm_file(tmp_path)}, "need coordinates"),
        ({"streets": tmp_path / "absent.osm"}, "Cannot open the streets"),
        ({"streets": osm_file(tmp_path), "fetch_streets": True}, "not both"),
    ):
        with pytest.raises(TralfmError, match=words):
            tralfm_core.read(PASSAGES, timezone="UTC", **options)
