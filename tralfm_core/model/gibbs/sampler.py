"""The Markov chain: assignments, their counts, and a sweep shared among threads."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from tralfm_core.clock import bins_per_day
from tralfm_core.model.counting import aligned_zeros, tally
from tralfm_core.model.gibbs.blocks import plan_rounds
from tralfm_core.model.gibbs.kernel import Block, Counts, Priors, sample_block
from tralfm_core.model.lanes import WIDTH, padded_width
from tralfm_core.model.settings import ModelSettings
from tralfm_core.model.units import Units

# A kernel for one number of vectors is a quarter faster, and takes a few seconds to compile, once.
_DRAWS_WORTH_COMPILING, _MOST_UNROLLED = 100_000_000, 16
_CACHED_BYTES = 64_000_000


def sweep_key(seed: int, sweep: int) -> np.uint64:
    return np.random.SeedSequence([seed, sweep]).generate_state(1, np.uint64)[0]


class Sampler:
    """Collapsed Gibbs sampling, the paper's Algorithm 1.

    A term that is switched off gets a vocabulary of one: (n_k + η) / (n_k + 1·η) then cancels.
    """

    def __init__(
        self,
        units: Units,
        owners: NDArray[np.int32],
        settings: ModelSettings,
        assignments: NDArray[np.uint16] | None = None,
    ) -> None:
        """`owners` (M,) are the trajectories' objects, ascending. `settings` are resolved."""
        k, alpha, threads = settings.k, settings.alpha, settings.threads
        assert k and alpha and threads
        self._settings = settings
        if assignments is None:
            assignments = np.random.default_rng(settings.seed).integers(k, size=len(units), dtype=np.uint16)
        self.assignments = np.array(assignments)

        objects = owners if settings.use_objects else np.zeros_like(owners)
        bins = units.time_bin if settings.use_time else np.zeros_like(units.time_bin)
        bin_count = 2 * bins_per_day(settings.bin_hours) if settings.use_time else 1
        width = padded_width(k)
        times = tally(bins, self.assignments, (bin_count, width))
        self.counts = Counts(
            _narrowed(tally(units.sequence, self.assignments, (len(units.sequences), width))),
            tally(units.spread(objects), self.assignments, (int(objects.max()) + 1, width)),
            times,
            times.sum(axis=0, dtype=np.int32),
        )
        priors = np.array([settings.beta, settings.eta, settings.gamma], float)
        sizes = [len(units.sequences), np.count_nonzero(self.counts.objects.any(axis=1)), bin_count]
        self.priors = Priors(int(k), float(alpha), *priors.tolist(), *(priors * sizes).tolist())
        self.rounds = plan_rounds(units, owners, objects, bins, threads)
        self._private = [aligned_zeros(bin_count + 2, width) for _ in range(threads)]
        vectors = width // WIDTH
        unrolled = len(units) * settings.iterations >= _DRAWS_WORTH_COMPILING and vectors <= _MOST_UNROLLED
        self.each_vector = (0,) * vectors if unrolled else np.zeros(vectors)

    @property
    def sequence_counts(self) -> NDArray[np.int32 | np.int16]:
        """(S, padded K)"""
        return self.counts.sequences

    def compile(self) -> None:
        """Load or compile the kernel, by sampling no units."""
        sequence, position, runs = self.rounds[0][0]
        nothing = Block(sequence[:0], position[:0], runs[:0])
        sample_block(nothing, self.assignments, self.counts, self.priors, np.uint64(0), self.each_vector)

    def sweep(self, number: int, pool: Executor) -> bool:
        """Resample every unit. The result depends on the seed and `number`, never on the threads' timing.

        Gives False, for a chain that never settles.
        """
        key = sweep_key(self._settings.seed, number)
        _, objects, times, totals = self.counts
        for blocks in self.rounds:
            views = [self._view(thread) for thread in range(len(blocks))]
            work = [
                (b, self.assignments, v, self.priors, key, self.each_vector)
                for b, v in zip(blocks, views, strict=True)
            ]
            others = [pool.submit(sample_block, *arguments) for arguments in work[1:]]
            sample_block(*work[0])
            for other in others:
                other.result()
            times += sum(view.times - times for view in views)
            totals[:] = times.sum(axis=0)
        if not self._settings.use_objects:
            objects[0] = totals
        return False

    def _view(self, thread: int) -> Counts:
        """The counts as a thread sees them: every unit touches the small tables, so it has its own."""
        private, shared = self._private[thread], self.counts
        private[:2], private[2:] = shared.totals, shared.times
        objects = shared.objects if self._settings.use_objects else private[1:2]
        return Counts(shared.sequences, objects, private[2:], private[0])


def _narrowed(counts: NDArray[np.int32]) -> NDArray[np.int32 | np.int16]:
    """Draws wait for a table that no cache holds. It gets 16 bits, if no row's units could overflow them."""
    if counts.nbytes <= _CACHED_BYTES or counts.sum(axis=1).max() > np.iinfo(np.int16).max:
        return counts
    narrow = aligned_zeros(len(counts), counts.shape[1], np.int16)
    narrow[:] = counts
    return narrow
