from dataclasses import replace

import numpy as np

from tests.builders import dataset_of, trip
from tests.evaluation.test_tables import failed, result
from tests.evaluation.towns import results_of
from tralfm_core.evaluation import StudySettings, suggest_k


def with_factors(solid, likely, unsure, fold=0, method="default"):
    stabilities = (0.95,) * solid + (0.8,) * likely + (0.3,) * unsure
    return replace(result(method, [1], fold, len(stabilities)), stabilities=stabilities)


def test_the_suggested_k_is_neither_the_most_stable_nor_the_one_with_most_solid_patterns():
    papers = [with_factors(k, 0, 0, method="tralfm") for k in (2, 40)]
    found = suggest_k([with_factors(2, 0, 0), with_factors(8, 1, 1), with_factors(12, 18, 10), *papers])
    assert (found.k, found.stable) == (10, True)
    assert "8 solid and 1 unsure" in found.reason and "K = 40 has 12 solid and 10 unsure" in found.reason


def test_a_k_with_over_a_quarter_of_its_patterns_unsure_is_passed_over_whatever_its_lead():
    assert suggest_k([with_factors(8, 1, 1), with_factors(60, 15, 25)]).k == 100
    assert suggest_k([with_factors(8, 1, 1), with_factors(60, 14, 26)]).k == 10


def test_a_k_is_not_judged_on_a_fold_that_the_others_have_yet_to_finish():
    results = [with_factors(3, 0, 0), with_factors(4, 0, 2), with_factors(6, 0, 0, fold=1)]
    assert suggest_k(results).k == 3
    both = suggest_k([*results, with_factors(3, 0, 0, fold=1)])
    assert both.k == 6 and "on average over 2 folds" in both.reason and "largest K tried" in both.reason


def test_a_single_pattern_does_not_pass_for_a_stable_one():
    found = suggest_k([with_factors(1, 0, 0), with_factors(1, 1, 2), with_factors(0, 0, 8)])
    assert (found.k, found.stable) == (4, False) and found.reason.startswith("No K tried")


def test_six_routes_give_six_patterns_and_the_same_records_shuffled_give_none():
    rng = np.random.default_rng(0)
    routes = np.array([[f"L{number % 6}{step}" for step in range(6)] for number in range(600)])

    def suggested(paths):
        town = dataset_of(*(trip(" ".join(dict.fromkeys(path)), f"car{rng.integers(200)}") for path in paths))
        return suggest_k(results_of(town, StudySettings(("default",), (2, 6, 12), folds_run=1)))

    assert suggested(routes)[::2] == (6, True)
    assert not suggested(rng.permutation(routes.ravel()).reshape(routes.shape)).stable


def with_hits(k, hits, npmi, queries=400):
    return result("tralfm", [1] * hits + [0] * (queries - hits), k=k, npmi=npmi)


def test_without_the_default_model_it_is_the_most_coherent_of_those_that_predict_about_best():
    k, reason, _ = suggest_k([with_hits(5, 200, 0.9), with_hits(10, 299, 0.5), with_hits(20, 300, 0.1)])
    assert k == 10
    assert reason.startswith("K = 10 and 20 predict the next location about equally well")
    assert "rough" not in reason and "for the paper's model" in reason


def test_the_suggestion_owns_up_to_the_end_of_the_range_and_to_few_trips():
    k, reason, _ = suggest_k([with_hits(5, 5, 0.9, 40), with_hits(10, 35, None, 40)])
    assert k == 10
    assert "clearly best" in reason and "largest K tried" in reason and "only 40 test trips" in reason


def test_no_k_is_suggested_until_two_have_results():
    assert suggest_k([with_hits(5, 200, 0.9), failed("tralfm", k=10)]) is None
