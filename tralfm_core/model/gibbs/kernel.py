"""One pass of collapsed Gibbs sampling over a block of units.

A unit's factor is drawn in proportion to (n_ks + β) · weight[k], where the weight holds the trajectory,
object and time terms and the three denominators. Within a run of units that share trajectory and time
bin, moving a unit changes one weight, so the weights are kept up to date, not worked out afresh.

Done plainly, each draw would wait for the one before it. So a unit is drawn while the previous unit is
still out of the weights. Putting that one back only raises the weight of its own factor, by some `gain`,
so the true distribution is a mixture: the previous unit's factor with probability gain / (total + gain),
and otherwise the draw already made. The sampler stays exact, and two draws are in flight at once.
Its sequence's count is put back as late, since loads wait for a store whose address hangs on a draw.

Indices are cast with `np.uintp`, which spares numba's check for a negative one.
"""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import compiled
from tralfm_core.model.lanes import (
    WIDTH,
    bump,
    count_up_to,
    lane_of,
    load,
    prefetch,
    running_sum,
    splat,
    store,
)

_LOOK_AHEAD = 8  # units, whose rows of counts are fetched before they are needed
_CACHE_LINE = 16  # counts


class Block(NamedTuple):
    """Units in sampling order, in runs that share a trajectory and a time bin."""

    sequence: NDArray[np.uint32]  # (n,)
    position: NDArray[np.uint32]  # (n,) where each unit's assignment is kept
    runs: NDArray[np.uint32]  # (runs, 5) end in the block, trajectory's first and end position, object, bin


class Counts(NamedTuple):
    """Units by factor, padded to a multiple of the vector width. Integers, so they never stop counting."""

    sequences: NDArray[np.int32 | np.int16]  # (S, padded K)
    objects: NDArray[np.int32]  # (O, padded K)
    times: NDArray[np.int32]  # (B, padded K)
    totals: NDArray[np.int32]  # (padded K,)


class Priors(NamedTuple):
    k: int
    alpha: float
    beta: float
    eta: float
    gamma: float
    beta_sum: float
    eta_sum: float
    gamma_sum: float


@compiled
def sample_block(
    block: Block,
    assignments: NDArray[np.uint16],
    counts: Counts,
    priors: Priors,
    key: np.uint64,
    each_vector: Sized,
) -> None:
    """Draw a new factor for each unit of the block. The random numbers follow from `key` and the position.

    `each_vector` has an item for each vector of factors. A tuple's length is part of its type, so with a
    tuple the kernel is compiled for that number, with its loops unrolled. With an array, one serves all.
    """
    sequence, position, runs = block
    sequences, objects, times, totals = counts
    vectors = len(each_vector)
    padded = vectors * WIDTH
    beta, eta, gamma = splat(priors.beta), splat(priors.eta), splat(priors.gamma)
    beta_sum, eta_sum, gamma_sum = splat(priors.beta_sum), splat(priors.eta_sum), splat(priors.gamma_sum)
    # With a larger α, adding a unit could lower a weight, and a mixture cannot subtract.
    overlap = priors.alpha <= priors.beta_sum

    scratch = np.empty((3, padded), np.float32)
    alphas, weights, sums = scratch[0], scratch[1], scratch[2]
    for factor in range(padded):
        alphas[factor] = priors.alpha if factor < priors.k else 0.0  # padding gets no weight
    trajectory = np.empty(padded, np.int32)
    # Sums run down each lane and then across the lanes, so a draw's rank counts factors in that order.
    factor_at = np.empty(padded + 1, np.int64)
    for rank in range(padded + 1):
        lane, vector = divmod(rank, vectors)
        factor_at[rank] = min(vector * WIDTH + lane, priors.k - 1)  # rounding may overshoot into the padding

    def weigh(at, in_trajectory, in_object, in_bin, total):  # type: ignore[no-untyped-def]
        above = (in_trajectory + load(alphas, at)) * (in_object + eta) * (in_bin + gamma)
        store(weights, at, above / ((total + beta_sum) * (total + eta_sum) * (total + gamma_sum)))

    def move(factor, step, object_row, bin_row):  # type: ignore[no-untyped-def]
        at, lane = _vector_and_lane(factor)
        weigh(
            at,
            bump(trajectory, at, lane, step),
            bump(objects, object_row + at, lane, step),
            bump(times, bin_row + at, lane, step),
            bump(totals, at, lane, step),
        )

    by_sequence = sequences.reshape(-1)
    begin, counted = 0, -1
    for run in range(len(runs)):
        end = int(np.int64(runs[run, 0]))
        object_row, bin_row = runs[run, 3] * padded, runs[run, 4] * padded
        if runs[run, 1] != counted:
            counted = runs[run, 1]
            for factor in range(padded):
                trajectory[factor] = 0
            for place in range(runs[run, 1], runs[run, 2]):
                trajectory[assignments[place]] += 1
        for at in range(0, padded, WIDTH):
            in_object, in_bin = load(objects, object_row + at), load(times, bin_row + at)
            weigh(at, load(trajectory, at), in_object, in_bin, load(totals, at))

        previous, previous_offset = 0, 0
        for unit in range(begin, end):
            place, offset = position[np.uintp(unit)], sequence[np.uintp(unit)] * padded
            first, second = _uniforms(key, place)
            previous_is_out = overlap and unit > begin
            if previous_is_out and offset == previous_offset:  # the mixture mends the weight alone
                by_sequence[np.uintp(offset + previous)] += 1
            old = np.int64(assignments[place])
            move(old, -1, object_row, bin_row)
            old_at, old_lane = _vector_and_lane(old)
            bump(sequences, offset + old_at, old_lane, -1)

            down = splat(0.0)
            for at in range(0, padded, WIDTH):
                down = down + load(weights, at) * (load(sequences, offset + at) + beta)
                store(sums, at, down)

            gain = np.float32(0)
            if previous_is_out:  # put it back
                before = weights[np.uintp(previous)]
                move(previous, 1, object_row, bin_row)
                support = np.float32(by_sequence[np.uintp(offset + previous)]) + np.float32(priors.beta)
                gain = (weights[np.uintp(previous)] - before) * support
                by_sequence[np.uintp(previous_offset + previous)] += offset != previous_offset

            # The draw: its rank is the number of running sums that lie below a random share of the total.
            across = running_sum(down)
            total = lane_of(across, WIDTH - 1)
            limits = splat(first * total) - (across - down)  # less the sum of the lanes before each
            rank = 0
            for at in range(0, padded, WIDTH):
                rank += count_up_to(load(sums, at), limits)
            coming = sequence[np.uintp(min(unit + _LOOK_AHEAD, len(sequence) - 1))] * padded
            for at in range(0, padded, _CACHE_LINE):
                prefetch(sequences, coming + at)
            new = _select(second * (total + gain) < gain, previous, factor_at[np.uintp(rank)])

            if not overlap or unit == end - 1:
                move(new, 1, object_row, bin_row)
                by_sequence[np.uintp(offset + new)] += 1
            assignments[place] = new
            previous, previous_offset = new, offset
        begin = end


@compiled(inline="always")
def _vector_and_lane(factor: int) -> tuple[int, int]:
    """Where the factor's vector begins, and its place within it. WIDTH is a power of two."""
    lane = factor & (WIDTH - 1)
    return factor - lane, lane


@compiled(inline="always")
def _select(condition: bool, if_true: int, if_false: int) -> int:
    """`if_true if condition else if_false` without a branch, which the processor would often guess wrong."""
    mask = -int(condition)  # all bits set, or none
    return if_false + ((if_true - if_false) & mask)


@compiled(inline="always")
def _uniforms(key: np.uint64, position: np.uint32) -> tuple[np.float32, np.float32]:
    """Two numbers in [0, 1) from SplitMix64. It needs no state, so a resumed run draws the same ones."""
    bits = key + np.uint64(position) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    step = np.float32(2.0**-24)
    return np.float32(bits >> np.uint64(40)) * step, np.float32(bits & np.uint64(0xFFFFFF)) * step
