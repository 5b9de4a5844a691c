from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tralfm_core.model import ModelSettings, Units
from tralfm_core.model.em.fitter import Fitter
from tralfm_core.model.em.kernel import LOG_STEP, fill_log_routes
from tralfm_core.model.habits import Habits


@pytest.mark.parametrize("beta", [1e-4, 0.01, 1e3])
def test_the_stored_logarithms_are_within_two_thousandths_of_a_nat(beta):
    counts = (np.random.default_rng(0).pareto(0.3, (200, 48)).clip(0, 1e7)).astype(np.int32)
    counts[0] = 0
    scales, weight = 1 / (counts.sum(axis=0) + 200 * beta), 0.3 / counts.sum()
    logs = np.empty(counts.shape, np.int16)
    fill_log_routes(logs, counts, scales.astype(np.float32), beta, weight)
    expected = np.log((counts + beta) * scales + weight * counts.sum(axis=1, keepdims=True))
    assert logs * LOG_STEP == pytest.approx(expected, abs=0.002)


def test_a_long_trip_of_two_routes_is_split_between_factors_that_lie_far_apart():
    """The prior's odds for such a mix are too small for a float, and the factors are in different vectors."""
    length, k = 1500, 40
    routes = [np.arange(length), length + np.arange(length)]
    sequence = np.concatenate([*[routes[0]] * 9, *[routes[1]] * 9, *routes]).astype(np.int32)
    starts = np.append(np.arange(19), 20) * length
    units = Units(np.zeros((2 * length, 3), np.int32), starts, sequence, np.zeros(len(sequence), np.int16))
    before = np.repeat(np.array([3] * 9 + [37] * 9 + [3] * 2, np.uint16), length)
    settings = ModelSettings(k=k, alpha=0.1, threads=1)
    fitter = Fitter(units, np.zeros(19, np.int32), settings, Habits(None, None), before)
    with ThreadPoolExecutor(1) as pool:
        fitter.sweep(1, pool)
    assert fitter.assignments.tolist() == np.where(sequence < length, 3, 37).tolist()
