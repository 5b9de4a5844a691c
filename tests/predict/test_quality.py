"""Floors on held-out trips, a little under the figures of docs/results.md."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.predict_quality import blend_scores, hold_out, markov_answers
from tests.builders import ROOT, real_file
from tralfm_core.evaluation.protocol import Fold, average_precision, ranks_in
from tralfm_core.ingest import read_dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

pytestmark = pytest.mark.xdist_group("predict-quality")
each_dataset = pytest.mark.parametrize("name", ["sample", "porto"])


@cache
def fitted(name):
    """The held-out trips, the predictor, and the Markov model's best locations."""
    if name == "porto":
        dataset = read_dataset([real_file("porto-trips.csv.gz")])[0]
    else:
        dataset = read_dataset([ROOT / "data/passages.csv.gz"], locations=ROOT / "data/cameras.csv")[0]
    held = hold_out(dataset, Fold())
    model = fit_model(held.train, ModelSettings(threads=1))
    return held, Predictor(model, fit_blend(model)), markov_answers(held)


@cache
def ranking(name):
    held, predictor, _ = fitted(name)
    return predictor.rank(held.paths)


@cache
def measures(name):
    held, predictor, _ = fitted(name)
    return blend_scores(predictor, held, held.paths, "blend")[1]


@pytest.mark.parametrize(("name", "lead"), [("sample", 1.02), ("porto", 1.0)])
def test_by_path_the_blend_is_ahead_of_markov_and_of_the_equation(name, lead):
    held, predictor, markov = fitted(name)
    paths = replace(held.paths, points=None)
    answers = predictor.rank(paths).locations, predictor.rank(paths, method="tralfm").locations, markov
    for top in (1, 5):
        blend, *rivals = (average_precision(ranks_in(each, held.truth), top) for each in answers)
        assert blend > lead * max(rivals)


def test_gps_positions_put_it_far_ahead_of_markov():
    held, _, markov = fitted("porto")
    assert measures("porto")["top1_from_gps"] > 1.13 * (markov[:, 0] == held.truth).mean()


@pytest.mark.parametrize(("name", "share"), [("sample", 0.3), ("porto", 0.82)])
def test_the_destination_is_nearer_the_end_than_the_last_point_is(name, share):
    assert measures(name)["destination_error_m"] < share * measures(name)["last_point_error_m"]


@pytest.mark.parametrize("chance", [0.1, 0.3, 0.5, 0.7, 0.9])
@each_dataset
def test_predictions_come_true_about_as_often_as_they_say(name, chance):
    held, blend = fitted(name)[0], ranking(name)
    near = (abs(blend.probabilities - chance) < 0.1) & (blend.locations >= 0)
    came_true = (blend.locations == held.truth[:, None])[near]
    assert len(came_true) > 300
    luck = 3 * np.sqrt(chance * (1 - chance) / len(came_true))
    assert np.mean(came_true) == pytest.approx(blend.probabilities[near].mean(), abs=min(0.02 + luck, 0.05))


@each_dataset
def test_the_first_choice_is_within_two_points_of_its_probability_on_average(name):
    assert measures(name)["calibration_gap"] < 0.02 and measures(name)["place_calibration_gap"] < 0.02


@each_dataset
def test_about_four_trips_in_five_end_within_the_range_of_minutes(name):
    assert measures(name)["minutes_in_range"] == pytest.approx(0.8, abs=0.04)
