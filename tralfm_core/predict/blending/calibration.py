"""A last correction, so that of the options given 0.7 about 70% come true.

The network is right on average, but where a few records are wrong whatever the evidence, it hedges
everywhere: too unsure of the fairly likely, too sure of the nearly certain. A rising curve over the log-odds
takes that out and leaves the ranking as it is.
"""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.predict.blending.blend import KNOTS

_LOG_ODDS = np.arange(KNOTS) - (KNOTS - 1) / 2
_PRIOR_PRECISION = 25.0  # of each shift, so that few examples move it little
_MAX_FALL = 0.75  # from one knot to the next, which keeps the curve rising
_ROUNDS = 4


def fit_shifts(
    probabilities: NDArray[np.float64], starts: NDArray[np.int64], taken: NDArray[np.int64]
) -> NDArray[np.float32]:
    """(KNOTS,) what to add to the log-odds, by Newton steps on the options around each knot."""
    log_odds = _log_odds(probabilities)
    places = np.clip(log_odds - _LOG_ODDS[0], 0, KNOTS - 1)
    below = np.minimum(places.astype(np.int64), KNOTS - 2)
    nearness, shifts, slack = places - below, np.zeros(KNOTS), _MAX_FALL * _LOG_ODDS

    def at_knots(values: NDArray[np.float64]) -> NDArray[np.float64]:
        above = values * nearness
        return np.add(np.bincount(below, values - above, KNOTS), np.bincount(below + 1, above, KNOTS))

    precisions = at_knots(probabilities * (1 - probabilities)) + _PRIOR_PRECISION
    for _ in range(_ROUNDS):
        surprises = -_summing_to_one(log_odds + shifts[below] + np.diff(shifts)[below] * nearness, starts)
        surprises[taken] += 1
        shifts += (at_knots(surprises) - _PRIOR_PRECISION * shifts) / precisions
        shifts = np.maximum.accumulate(shifts + slack) - slack
    return shifts.astype(np.float32)


def calibrate(
    probabilities: NDArray[np.float64], starts: NDArray[np.int64], shifts: NDArray[np.float32]
) -> NDArray[np.float64]:
    """(R,) summing to 1 over each path's options."""
    log_odds = _log_odds(probabilities)
    return _summing_to_one(log_odds + np.interp(log_odds, _LOG_ODDS, shifts), starts)


def _log_odds(probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.log(probabilities / np.maximum(1 - probabilities, 1e-15))


def _summing_to_one(log_odds: NDArray[np.float64], starts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Dividing by the sum would hand a favourite back all that it lost, so first move all the odds alike."""
    firsts, sizes, odds = starts[:-1], np.diff(starts), np.exp(log_odds)
    chances = odds / (1 + odds)
    slopes = np.add.reduceat(chances * (1 - chances), firsts) + 1e-12
    odds *= np.exp(np.clip((1 - np.add.reduceat(chances, firsts)) / slopes, -1, 1)).repeat(sizes)
    chances = odds / (1 + odds)
    return chances / np.add.reduceat(chances, firsts).repeat(sizes)
