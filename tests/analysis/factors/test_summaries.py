import json

import numpy as np
import pytest

from tests.analysis.models import model_of
from tests.builders import dataset_of, trip
from tests.model.gibbs.twin import random_dataset
from tralfm_core.analysis.factors.summaries import (
    describe_factor,
    factor_routes,
    route_table,
    summarise_factors,
)
from tralfm_core.analysis.statistics import dataset_statistics
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model


@pytest.fixture(scope="module")
def model():
    """Both factors use the main road, A B C. Only the smaller uses the side road, and once a lane."""
    vans = [trip("A B C", by="007")] * 30 + [trip("X Y Z", by="van", at="2024-03-09 14:00")] * 19
    return model_of([trip("A B C")] * 150, [*vans, trip("P Q R", by="van")])


def test_factors_are_numbered_from_one_with_their_shares(model):
    assert [(each.number, each.share) for each in summarise_factors(model)] == [(1, 0.75), (2, 0.25)]


def test_lift_ranks_a_factors_own_road_above_the_main_road_and_a_one_off_last(model):
    by_probability, by_lift = (route_table(model, factor_routes(model, 1, 5, weight)) for weight in (0, 1))
    assert by_probability["route"].tolist() == ["A → B → C", "X → Y → Z", "P → Q → R"]
    assert by_lift["route"].tolist() == ["X → Y → Z", "A → B → C", "P → Q → R"]
    assert by_lift["passages"].tolist() == [19, 30, 1]
    assert by_lift["lift"].tolist() == pytest.approx([4, 0.6 / 0.9, 4], rel=0.02)


def test_a_description_has_the_top_sequences_and_objects_and_all_bins(model):
    found = describe_factor(model, summarise_factors(model)[1], 1)
    assert found["sequences"] == [{"locations": ["A", "B", "C"], "probability": pytest.approx(30.01 / 50.03)}]
    assert found["objects"] == [{"id": "007", "probability": pytest.approx(30.01 / 50.03)}]
    assert len(found["time_bins"]) == 24
    assert found["time_bins"][19] == {
        "bin": 20,
        "label": "Weekend 14:00-16:00",
        "probability": pytest.approx(19.01 / 50.24),
    }


@pytest.mark.parametrize("r", [1, 3])
@pytest.mark.parametrize("k", [1, 2, 100])
def test_every_factor_of_a_tiny_dataset_is_described_in_strict_json(k, r):
    model = fit_model(random_dataset(4), ModelSettings(k=k, r=r, iterations=3))
    factors = [describe_factor(model, summary, 3) for summary in summarise_factors(model)]
    assert json.loads(json.dumps(factors, allow_nan=False)) == factors
    assert len({each["name"] for each in factors}) == k
    assert sum(each["share"] for each in factors) == pytest.approx(1)


def test_dataset_statistics_are_those_of_table_2():
    trips = trip("A B C D"), trip("B C D", by="van", at="2024-03-05 09:59")
    found = dataset_statistics(dataset_of(*trips, timezone="Asia/Shanghai"))
    assert (found.objects, found.locations, found.trajectories) == (2, 4, 2)
    assert (found.first_order_sequences, found.second_order_sequences) == (3, 2)
    assert (found.first_time, found.last_time) == ("2024-03-04T08:00:00+08:00", "2024-03-05T10:01:00+08:00")
    assert np.flatnonzero(found.by_hour_of_week).tolist() == [8, 24 + 9]
    assert found.by_length == ((3, 1), (4, 1))
