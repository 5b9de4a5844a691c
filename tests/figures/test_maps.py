import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.analysis.models import PORTO, model_of
from tests.builders import trip
from tests.figures.scenes import EVIL
from tralfm_core.analysis.factors.week import active_factors, opening_bin
from tralfm_core.figures.charts.common import ranked_bars
from tralfm_core.figures.maps.decks import view_of
from tralfm_core.figures.maps.geometry import Frame, curves
from tralfm_core.figures.maps.prediction import Journey, markers_of, place_name, prediction_map
from tralfm_core.figures.maps.routes import activity_map, routes_map
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.predict.answers import NextLocation

SIZE = (600, 400)


def layers(deck):
    return {layer["id"]: layer["data"] for layer in json.loads(deck.to_json())["layers"]}


def first_factor(scene, tiles=False):
    return routes_map(scene, scene.leading_routes[0], "#1F7FC4", scene.frame, SIZE, tiles)


def test_the_likelier_route_is_wider_and_arrows_point_the_way_driven(scene):
    drawn = layers(first_factor(scene))
    common, rare = drawn["routes"]
    assert "A → B → C" in common["tip"] and "6 passages" in common["tip"] and common["width"] > rare["width"]
    assert sorted(arrow["angle"] for arrow in drawn["routes-arrows"]) == [0, 0, 90]  # east, east, north


def test_text_that_deck_would_run_is_kept_as_text(scene):
    assert '"@@=A' not in first_factor(scene).to_json()
    assert "\u200b@@=A" in [marker["tip"] for marker in markers_of(scene)]


def test_html_in_a_chart_is_kept_as_text():
    assert ranked_bars([EVIL], [1.0], ["red"])["layout"]["annotations"][0]["text"].startswith("&lt;img")


def test_only_tiles_take_the_map_outside(scene):
    assert json.loads(first_factor(scene).to_json())["mapStyle"].startswith("data:")
    assert "//tiles.openfreemap.org/" in json.loads(first_factor(scene, tiles=True).to_json())["mapStyle"]


def test_the_two_directions_of_a_step_bend_apart():
    east, west = curves(np.array([[[0, 0], [1, 0]], [[1, 0], [0, 0]]], float), lat=0)
    assert east[4, 1] < 0 < west[4, 1]


def test_locations_on_one_spot_get_markers_apart_and_the_rest_stay(scene):
    moved = (scene.marker_positions != scene.positions).any(axis=1)
    assert scene.locations.ids[moved].tolist() == ["F", "twin"]
    assert len(np.unique(scene.marker_positions.round(5), axis=0)) == len(scene.locations)


def test_a_route_through_a_location_without_coordinates_is_left_out(scene):
    model, lost = scene.model, scene.locations.ids == "007"
    locations = replace(scene.locations, lon=np.where(lost, np.nan, scene.locations.lon))
    partial = Scene(replace(model, dataset=replace(model.dataset, locations=locations)))
    codes = locations.codes
    journey = Journey([codes["C"], codes["007"]], [NextLocation("B", "B", codes["B"], 1.0)])
    assert len(layers(first_factor(partial))["routes"]) == 1
    assert (
        "NaN" not in prediction_map(partial, [], markers_of(partial), journey, partial.frame, SIZE).to_json()
    )


def test_ranks_move_off_the_vehicle_and_each_other_where_steps_are_short(scene):
    codes, far = scene.locations.codes, scene.frame.at_least(100 * scene.frame.span)
    options = [NextLocation(name, name, codes[name], 0.3) for name in "CF"]
    drawn = layers(prediction_map(scene, [], [], Journey([codes["B"]], options), far, SIZE))
    spots = [far.pixels(np.array(row["at"]), SIZE) + row["offset"] for row in drawn["next-0"]]
    assert len(spots) == 2 and pdist([*spots, far.pixels(np.array(drawn["path-end"][0]), SIZE)]).min() > 17


@pytest.mark.parametrize(("from_top_px", "downwards"), [(200, False), (30, True)])
def test_an_ends_label_goes_under_it_at_the_top_of_the_map(scene, from_top_px, downwards):
    code = scene.locations.codes["B"]
    lon, lat = scene.marker_positions[code]
    frame = Frame(lon, lat - (200 - from_top_px) / 400 * 0.02, 0.02, 0.02)
    journey = Journey(places=[NextLocation("B", "B", code, 0.5)])
    (label,) = layers(prediction_map(scene, [], [], journey, frame, SIZE))["end-letters"]
    assert label["offset"][0] == 0 and (label["offset"][1] > 0) == downwards


def test_a_place_on_a_grid_is_followed_by_its_area():
    model = model_of([trip("Aliados Francos Terminal")], places=PORTO)
    cells = replace(model.locations, cell_size_m=200)
    grid = Scene(replace(model, dataset=replace(model.dataset, locations=cells, shape="gps")))
    terminal = cells.codes["Terminal"]
    assert place_name(grid, terminal) == "Terminal (Porto Airport)"
    assert place_name(Scene(model), terminal) == "Terminal"  # a camera's name is the user's own


def test_without_coordinates_every_location_is_drawn_and_named():
    diagram = Scene(model_of([trip("A B C D"), trip("A B E")]))
    names = layers(first_factor(diagram))["places"]
    assert not diagram.takes_tiles and len({tuple(name["at"]) for name in names}) == 5


def test_the_week_map_shows_the_factors_of_that_time(scene, factors):
    assert opening_bin(scene.model, factors) == 4  # 8 trips in 2 weekdays beat 3 in 1 weekend day
    assert opening_bin(scene.model, [factors[0], replace(factors[1], stability=0.9)]) == 23
    saturday_night = active_factors(scene.model, factors, 23)
    assert saturday_night == [(factors[1], 1.0)] and active_factors(scene.model, factors, 0) == []
    assert [name for name in layers(activity_map(scene, saturday_night, SIZE)) if "factor" in name] == [
        "factor-2",
        "factor-2-arrows",
    ]


def test_the_view_fits_the_frame():
    # At zoom 10 the world is 512 * 1024 pixels wide, and at 60 degrees north a degree east is half as long.
    assert view_of(Frame(0, 60, 0.5 * 360 / 1024, 0.001), (512, 400)).zoom == pytest.approx(10)


def test_a_day_is_judged_by_the_days_that_the_data_covers():
    friday = [trip("A B C", "car", "2024-03-08 08:00")] * 30
    weekend = [trip("A B C", "car", f"2024-03-{day} 14:00") for day in ("09", "10")] * 20
    model = model_of([*friday, *weekend, trip("A B C", "car", "2024-03-11 00:05")])
    assert model.days.tolist() == [1, 2] and opening_bin(model, []) == 4


def test_one_trip_far_out_of_town_does_not_widen_a_grids_frame():
    places = {"A": (0, 0), "B": (1, 0), "C": (2, 1), "X": (50, 50), "Y": (51, 50), "Z": (52, 50)}
    model = model_of([trip("A B C")] * 5, [trip("X Y Z", "van")], places=places)
    grid = replace(model.dataset, locations=replace(model.dataset.locations, cell_size_m=200))
    assert Scene(replace(model, dataset=grid)).frame.span < 3 / 111
