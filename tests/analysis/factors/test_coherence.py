from itertools import combinations
from math import log

import numpy as np
import pytest

from tests.analysis.models import model_of
from tests.builders import trip
from tralfm_core.analysis.factors.coherence import coherence, model_coherence, top_rows
from tralfm_core.dataset import starts_of


def measured(scores, trajectories):
    starts = starts_of(np.array([len(each) for each in trajectories]))
    return coherence(np.array(scores), np.concatenate(trajectories).astype(int), starts)


def test_a_case_worked_by_hand():
    # Of five trips, a is in 3 (twice in one), b in 2 and c in 2. a and b meet twice, a and c once.
    a, b, c, other = range(4)
    found = measured([[3], [2], [1], [0]], [[a, b, a], [a, b], [a, c], [c], [other]])
    pmi = [log((3 / 5) / (6 / 25)), log((2 / 5) / (6 / 25)), log((1 / 5) / (4 / 25))]
    npmi = [log((2 / 5) / (6 / 25)) / log(5 / 2), log((1 / 5) / (6 / 25)) / log(5), -1]
    assert (found.mean_pmi, found.mean_npmi) == pytest.approx((sum(pmi) / 3, sum(npmi) / 3))


def test_pmi_is_the_mean_over_the_45_pairs_of_the_top_ten():
    rng = np.random.default_rng(0)
    scores, trips = rng.random((30, 4)), [rng.integers(30, size=rng.integers(9)) for _ in range(200)]

    def holding(*items):
        return sum(set(items) <= set(each) for each in trips)

    for column, pmi in zip(scores.T, measured(scores, trips).pmi, strict=True):
        pairs = combinations(np.argsort(-column)[:10], 2)
        expected = sum(log((holding(a, b) + 1) * 200 / holding(a) / holding(b)) for a, b in pairs) / 45
        assert pmi == pytest.approx(expected)


def test_a_factor_with_one_sequence_has_no_coherence_and_is_left_out_of_the_mean():
    found = model_coherence(model_of([trip("A B C D")], [trip("X Y Z", by="van")]))
    assert np.isnan(found.pmi[1])
    assert (found.mean_pmi, found.mean_npmi) == pytest.approx((log(4), 1))
    assert model_coherence(model_of([trip("A B C")])).mean_pmi is None


def test_items_that_are_in_every_trip_have_a_normalised_pmi_of_one():
    assert measured([[1], [1]], [[0, 1], [1, 0]]).mean_npmi == 1


def test_top_rows_skip_zeros_and_break_ties_by_index():
    assert top_rows(np.array([0, 2, 5, 2, 2]), 3).tolist() == [2, 1, 3]
    assert top_rows(np.array([0, 2]), 3).tolist() == [1]
