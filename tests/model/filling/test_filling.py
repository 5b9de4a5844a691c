from itertools import pairwise

import numpy as np
import pytest

from tests.builders import dataset_of
from tests.model.towns import cells_of, gps_dataset
from tralfm_core.model import ModelSettings, build_units
from tralfm_core.model.filling import gaps
from tralfm_core.model.filling.gaps import filled_trips, with_added
from tralfm_core.model.filling.paths import find_filling
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.predictor import Predictor


def first_trip_filled(*traces, **where):
    dataset = gps_dataset(*traces, **where)
    filling = find_filling(dataset, dataset)
    trips = filled_trips(dataset.trajectories, filling)
    codes, times_s = trips.locations[trips.span(0)], trips.times_s[trips.span(0)]
    return cells_of(with_added(dataset.locations, filling.added), codes), (times_s - times_s[0]).tolist()


def random_traces(count, seed=0):
    steps = np.random.default_rng(seed).integers(1, 7, (count, 5, 2))
    return (steps * np.random.default_rng(seed).choice([-1, 1], (count, 1, 2))).cumsum(axis=1).tolist()


def test_a_straight_gap_gets_each_cell_and_its_share_of_the_time():
    cells, seconds = first_trip_filled([(0, 0), (4, 0), (4, -3)])
    assert cells == [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (4, -1), (4, -2), (4, -3)]
    assert seconds == [0, 30, 60, 90, 120, 160, 200, 240]


def test_a_gap_follows_the_road_that_other_trips_show_round_a_bend():
    road = [(0, 0), (0, 1), (0, 2), *((east, 2) for east in range(1, 9)), (8, 1), (8, 0), (9, 0)]
    assert first_trip_filled([(0, 0), (8, 0), (9, 0)], *[road] * 30)[0] == road


def test_without_other_trips_a_gap_keeps_to_the_straight_line():
    cells = np.array(first_trip_filled([(0, 0), (12, 6), (13, 6)])[0][:-1])
    assert np.abs(cells[:, 1] - cells[:, 0] / 2).max() <= 1


@pytest.mark.parametrize("corner", [(10.0, 50.5), (-122.4, 37.999), (151.2, -34.001)])
def test_filled_routes_are_continuous_even_where_the_grid_changes_its_columns(corner):
    dataset = gps_dataset(*random_traces(40), corner=corner)
    model = fit_model(dataset, ModelSettings(k=2))
    assert len(set(model.locations.ids)) == len(model.locations) > len(dataset.locations)
    for codes in model.units.sequences:
        steps = [np.abs(np.subtract(*pair)).max() for pair in pairwise(cells_of(model.locations, codes))]
        assert max(steps) <= (1 if corner == (10.0, 50.5) else 2)  # the columns of two degrees are offset


@pytest.mark.parametrize(("gap", "cells"), [(64, 67), (65, 4)])
def test_too_long_a_step_is_left_as_it_is(gap, cells):
    assert len(first_trip_filled([(0, 0), (2, 0), (2, gap)], minutes=15)[0]) == cells


def test_cameras_and_the_papers_model_are_not_filled():
    assert fit_model(dataset_of("A B C"), ModelSettings(k=1)).filling is None
    model = fit_model(gps_dataset([(0, 0), (4, 0), (8, 0)]), ModelSettings(k=1, paper=True))
    assert (model.filling, len(model.units)) == (None, 1)


def test_the_next_location_is_still_the_next_one_recorded():
    model = fit_model(gps_dataset(*[[(0, 0), (4, 0), (8, 0), (12, 0)]] * 3), ModelSettings(k=1))
    ids = model.dataset.locations.ids[model.dataset.trajectories.locations[:4]].tolist()
    assert (len(model.dataset.locations), len(model.units)) == (4, 3 * 11)
    assert [each.location for each in Predictor(model, None).predict(ids[:2], method="tralfm").next] == [
        ids[2]
    ]


def test_a_filled_route_can_be_given_back_as_a_path():
    model = fit_model(gps_dataset(*[[(0, 0), (2, 0), (4, 0), (6, 0)]] * 3), ModelSettings(k=1))
    first = model.locations.ids[model.units.sequences[model.units.sequence[0]]].tolist()
    answer = Predictor(model, None).predict(first, method="tralfm")
    assert answer.next[0].code == model.dataset.trajectories.locations[2] and "left out" in answer.notes[0]


def test_batches_change_nothing(monkeypatch):
    dataset, settings = gps_dataset(*random_traces(30)), ModelSettings(k=3, r=3)
    whole = fit_model(dataset, settings)
    observed = whole.observed.assignments.tolist()
    monkeypatch.setattr(gaps, "_BATCH_RECORDS", 7)
    parts = fit_model(dataset, settings)
    for name in ("sequences", "starts", "sequence", "time_bin"):
        assert getattr(parts.units, name).tolist() == getattr(whole.units, name).tolist()
    assert parts.observed.assignments.tolist() == observed


def test_an_observed_unit_has_the_factor_of_the_filled_unit_at_its_middle():
    dataset = gps_dataset([(0, 0), (1, 0), (2, 0), (10, 0), (11, 0)], [(0, 5), (0, 7), (0, 9)])
    # Filled, the trips have 12 and 5 cells, so units 0 to 9 and 10 to 12.
    places = gaps.observed_places(dataset.trajectories, find_filling(dataset, dataset), 2)
    assert places.tolist() == [0, 4, 5, 11]
    assert len(build_units(dataset, 2, 2)) == 4
