"""A last correction, so that of the outcomes given 0.7 about 70% come true."""

import numpy as np
from numpy.typing import NDArray

KNOTS = np.arange(-6.0, 6.1, 0.75)  # the log-odds at which the correction is fitted
_PRIOR = 10.0 * np.eye(len(KNOTS))  # the shifts' precision, so that few examples move them little
_SLACK = 0.75 * KNOTS  # how fast the shifts may fall, for the curve to keep rising and the ranking as it is


def _log_odds(probabilities: NDArray) -> NDArray:
    return np.log(np.maximum(probabilities, 1e-12) / np.maximum(1 - probabilities, 1e-12))


def fit_shifts(probabilities: NDArray[np.float64], came_true: NDArray[np.bool_]) -> NDArray[np.float64]:
    """What to add to the log-odds at each knot: a logistic regression on a piecewise linear curve."""
    given, shifts = _log_odds(probabilities), np.zeros(len(KNOTS))
    basis = np.array([np.interp(given, KNOTS, knot) for knot in np.eye(len(KNOTS))])
    for _ in range(6):  # Newton's method
        chances = 1 / (1 + np.exp(-given - shifts @ basis))
        curvature = (basis * (chances * (1 - chances))) @ basis.T + _PRIOR
        shifts += np.linalg.solve(curvature, basis @ (came_true - chances) - _PRIOR @ shifts).clip(-1, 1)
    return np.maximum.accumulate(shifts + _SLACK) - _SLACK


def calibrate(probabilities: NDArray[np.float64], shifts: NDArray) -> NDArray[np.float64]:
    """Each column sums to 1."""
    given = _log_odds(probabilities)
    odds = np.exp(given + np.interp(given, KNOTS, shifts)) * (probabilities > 0)
    # Dividing by the sum would hand a favourite back all that it lost, so first move all the odds alike.
    chances = odds / (1 + odds)
    slopes = (chances * (1 - chances)).sum(axis=0) + 1e-12
    odds *= np.exp(np.clip((1 - chances.sum(axis=0)) / slopes, -1, 1))
    chances = odds / (1 + odds)
    return chances / chances.sum(axis=0)
