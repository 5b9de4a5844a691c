"""The sampler's slow, obvious twin: the paper's formulas, with every count taken afresh."""

import math
from collections import Counter

import numpy as np

from tests.builders import dataset_of, trip
from tralfm_core.model import ModelSettings, build_units
from tralfm_core.model.gibbs.sampler import Sampler
from tralfm_core.model.lanes import WIDTH


def random_dataset(trips, seed=0):
    """Trips of 3 to 9 stops by 12 vehicles, slow enough that many run over the edge of a time bin."""
    rng = np.random.default_rng(seed)
    return dataset_of(
        *(
            trip(
                " ".join("ABCDE"[at % 5] for at in np.cumsum(rng.integers(1, 4, rng.integers(3, 10)))),
                by=f"car {rng.integers(12)}",
                at=f"2024-03-0{rng.integers(7, 10)} {rng.integers(7, 10)}:30",
                step_s=600,
            )
            for _ in range(trips)
        )
    )


def sampler_and_twin(dataset, threads=1, **choices):
    settings = ModelSettings(threads=threads, paper=True, **choices).resolved(dataset)
    units, owners = build_units(dataset, settings.r, settings.bin_hours), dataset.trajectories.objects
    return Sampler(units, owners, settings), Twin(units, owners, settings)


class Twin:
    def __init__(self, units, owners, settings):
        self.given, self.settings = (units, owners), settings
        self.k, self.alpha = settings.k, settings.alpha
        self.trajectory = np.repeat(np.arange(len(owners)), np.diff(units.starts))
        self.sequence, self.owner = units.sequence, owners[self.trajectory]
        self.bin = units.time_bin * settings.use_time
        # Each term's values, its prior and the size of its vocabulary.
        self.terms = [(self.sequence, settings.beta, len(set(self.sequence)))]
        if settings.use_objects:
            self.terms.append((self.owner, settings.eta, len(set(self.owner))))
        if settings.use_time:
            self.terms.append((self.bin, settings.gamma, round(48 / settings.bin_hours)))
        self.overlaps = self.alpha <= settings.beta * self.terms[0][2]

    def log_joint(self, z):
        total = sum(
            _log_polya(z[self.trajectory == m], self.alpha, self.k) for m in np.unique(self.trajectory)
        )
        for values, prior, size in self.terms:
            total += sum(_log_polya(values[z == factor], prior, size) for factor in range(self.k))
        return total

    def weights(self, z, unit, pending=None):
        """Algorithm 1's weights. A `pending` unit is left out of all counts but that of the sequence."""
        others = np.arange(len(z)) != unit
        settled = others & (np.arange(len(z)) != pending)

        def count(chosen):
            return np.bincount(z[chosen], minlength=self.k)

        weights = count(settled & (self.trajectory == self.trajectory[unit])) + self.alpha
        for values, prior, size in self.terms:
            alike = (others if values is self.sequence else settled) & (values == values[unit])
            weights = weights * (count(alike) + prior) / (count(settled) + size * prior)
        return weights

    def sweep(self, z, rounds, key):
        """Within a round, a thread sees its own draws and not yet the others'."""
        for blocks in rounds:
            before, z = z, z.copy()
            for block in blocks:
                z[block.position] = self._sample(before.copy(), block.position.tolist(), key)[block.position]
        return z

    def _sample(self, z, units, key):
        order = sorted(range(self.k), key=lambda factor: (factor % WIDTH, factor))
        for previous, unit in zip([None, *units], units, strict=False):
            same_run = previous is not None and all(
                values[previous] == values[unit] for values in (self.trajectory, self.bin)
            )
            pending = previous if self.overlaps and same_run else None
            exact, early = self.weights(z, unit), self.weights(z, unit, pending)
            first, second = _uniforms(key, unit)
            z[unit] = order[np.searchsorted(np.cumsum(early[order]), first * early.sum(), "right")]
            if pending is not None:
                # The early draw lacks some weight, all of it on the pending unit's factor.
                lacking = exact - early
                assert np.flatnonzero(lacking).tolist() == [z[pending]] and lacking.sum() > 0
                if second < lacking.sum() / exact.sum():
                    z[unit] = z[pending]
        return z


def _log_polya(draws, prior, size):
    """The log probability of these draws, in this order, under a symmetric Dirichlet prior."""
    cells = sum(math.lgamma(prior + count) - math.lgamma(prior) for count in Counter(draws.tolist()).values())
    return cells + math.lgamma(size * prior) - math.lgamma(size * prior + len(draws))


def _uniforms(key, position):
    """SplitMix64 in Python's own integers."""
    bits = (int(key) + position * 0x9E3779B97F4A7C15) % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    bits ^= bits >> 31
    return (bits >> 40) / 2**24, bits % 2**24 / 2**24
