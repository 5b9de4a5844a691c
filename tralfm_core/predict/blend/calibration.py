"""A last correction, so that of the outcomes given 0.7 about 70% come true."""

import numpy as np
from numpy.typing import NDArray

KNOTS = np.arange(-6.0, 6.1, 0.75)
"""The log-odds at which the correction is fitted."""

_PRIOR_PRECISION = 10.0  # of each shift, so that few examples move it little
_LEAST_SLOPE = 0.25  # keeps the curve rising, and so the ranking as it is


def log_odds(probabilities: NDArray) -> NDArray:
    return np.log(np.maximum(probabilities, 1e-12) / np.maximum(1 - probabilities, 1e-12))


def fit_shifts(probabilities: NDArray[np.float64], came_true: NDArray[np.bool_]) -> NDArray[np.float64]:
    """What to add to the log-odds at each knot: a logistic regression on a piecewise linear curve."""
    given = log_odds(probabilities)
    basis = np.array([np.interp(given, KNOTS, knot) for knot in np.eye(len(KNOTS))])
    shifts = np.zeros(len(KNOTS))
    for _ in range(6):  # Newton's method
        chances = 1 / (1 + np.exp(-given - shifts @ basis))
        curvature = (basis * (chances * (1 - chances))) @ basis.T + _PRIOR_PRECISION * np.eye(len(KNOTS))
        shifts += np.linalg.solve(curvature, basis @ (came_true - chances) - _PRIOR_PRECISION * shifts).clip(
            -1, 1
        )
    slack = (1 - _LEAST_SLOPE) * KNOTS
    return np.maximum.accumulate(shifts + slack) - slack


def calibrate(
    probabilities: NDArray[np.float64], starts: NDArray[np.int64], shifts: NDArray
) -> NDArray[np.float64]:
    """(R,) summing to 1 over each path's rows."""
    given, firsts, sizes = log_odds(probabilities), starts[:-1], np.diff(starts)
    odds = np.exp(given + np.interp(given, KNOTS, shifts))
    # Dividing by the sum would hand a favourite back all that it lost, so first move all the odds alike.
    chances = odds / (1 + odds)
    slopes = np.add.reduceat(chances * (1 - chances), firsts) + 1e-12
    odds *= np.exp(np.clip((1 - np.add.reduceat(chances, firsts)) / slopes, -1, 1)).repeat(sizes)
    chances = odds / (1 + odds)
    return chances / np.add.reduceat(chances, firsts).repeat(sizes)
