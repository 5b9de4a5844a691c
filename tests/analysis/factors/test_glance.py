import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from tests.analysis.models import PORTO, model_of
from tests.builders import trip
from tralfm_core.analysis.factors.glance import glance_of
from tralfm_core.analysis.factors.main_route import route_names
from tralfm_core.analysis.factors.summaries import factor_routes, route_texts

KM = {"A": (0, 0), "B": (3, 0), "C": (3, 4), "D": (9, 0), "E": (9, 90)}


def test_the_figures_are_those_of_an_average_day_and_a_median_trip():
    days = ("2024-03-04 08:00", "2024-03-05 08:00")
    usual = [trip("A B C", at=day, step_s=300) for day in days] * 3
    model = model_of([*usual, trip("A B D E", step_s=3000)], [trip("D B A", "van")], places=KM)
    figures = glance_of(model, 0).figures
    assert (figures.per_day, figures.share, figures.minutes) == (3.5, 7 / 8, 10)
    assert figures.km == pytest.approx(7, rel=0.01)

    halved = replace(model, held_out=model.dataset.trajectories)
    assert glance_of(halved, 0).figures.per_day == 7


def test_trip_ends_are_areas_with_their_shares_and_the_main_route_is_the_usual_trip():
    paths = ["Aliados Francos Terminal"] * 5 + ["Bolhão Depot Terminal"] * 3 + ["Foz Francos Terminal"] * 2
    model = model_of([trip(path) for path in paths], places=PORTO)
    glance = glance_of(model, 0)
    assert [(end.area, end.share) for end in glance.origins] == [("downtown", 0.8), ("Foz do Douro", 0.2)]
    assert model.locations.ids[glance.origins[0].location] == "Aliados"
    assert glance.route == ("downtown", "Francos", "Porto Airport")


def test_without_coordinates_there_is_no_length_and_without_trips_no_glance():
    model = model_of([trip("A B C D")], [])
    first, second = glance_of(model, 0), glance_of(model, 1)
    assert (first.figures.km, first.route, second) == (None, ("A", "B", "C", "D"), None)


def test_a_street_is_said_once():
    model = model_of([trip("a b c d e")], places={each: (at, 0) for at, each in enumerate("abcde")})
    names = np.array(["Boavista"] * 3 + ["VCI"] * 2, object)
    dataset = replace(model.dataset, shape="gps", locations=replace(model.locations, names=names))
    model = replace(model, dataset=dataset)
    assert route_names(dataset, np.arange(5))[1:-1] == ["Boavista", "VCI"]
    assert route_texts(model, factor_routes(model, 0, 2)) == ["Boavista, heading east", "Boavista → VCI"]


def test_a_closed_model_is_not_kept_in_memory():
    model = model_of([trip("A B C")])
    assert glance_of(model, 0)
    alive = weakref.ref(model), weakref.ref(model.dataset)
    del model
    gc.collect()
    gc.collect()
    assert [each() for each in alive] == [None, None]
