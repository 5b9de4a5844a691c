"""The paper's Algorithm 1 as a plain numba loop: what the vector kernel is measured against."""

import numba
import numpy as np
from numpy.typing import NDArray

from tralfm_core.model import Units
from tralfm_core.model.counting import tally
from tralfm_core.model.gibbs.kernel import Priors


class TextbookSampler:
    def __init__(
        self, units: Units, owners: NDArray[np.int32], assignments: NDArray[np.uint16], priors: Priors
    ) -> None:
        trajectories = units.spread(np.arange(len(owners)))
        rows = (trajectories, units.sequence, units.spread(owners), units.time_bin)
        self._rows = np.column_stack(rows).astype(np.int32)
        self._tables = tuple(tally(each, assignments, (int(each.max()) + 1, priors.k)) for each in rows)
        self._totals = np.bincount(assignments, minlength=priors.k)
        self._assignments, self._priors = assignments.copy(), priors
        _sweep(self._rows[:0], self._assignments, self._tables, self._totals, priors)  # compiles

    def sweep(self) -> None:
        _sweep(self._rows, self._assignments, self._tables, self._totals, self._priors)


@numba.njit(error_model="numpy")
def _sweep(rows: NDArray, assignments: NDArray, tables: tuple, totals: NDArray, priors: Priors) -> None:
    trajectories, sequences, objects, times = tables
    k, alpha, beta, eta, gamma, beta_sum, eta_sum, gamma_sum = priors
    cumulative = np.empty(k)
    for unit in range(len(rows)):
        m, s, o, t, z = rows[unit, 0], rows[unit, 1], rows[unit, 2], rows[unit, 3], int(assignments[unit])
        trajectories[m, z] -= 1
        sequences[s, z] -= 1
        objects[o, z] -= 1
        times[t, z] -= 1
        totals[z] -= 1
        total = 0.0
        for z in range(k):
            total += (
                (trajectories[m, z] + alpha)
                * ((sequences[s, z] + beta) / (totals[z] + beta_sum))
                * ((objects[o, z] + eta) / (totals[z] + eta_sum))
                * ((times[t, z] + gamma) / (totals[z] + gamma_sum))
            )
            cumulative[z] = total
        target, z = np.random.random() * total, 0  # noqa: NPY002 (numba's own generator)
        while z < k - 1 and cumulative[z] < target:
            z += 1
        trajectories[m, z] += 1
        sequences[s, z] += 1
        objects[o, z] += 1
        times[t, z] += 1
        totals[z] += 1
        assignments[unit] = z
