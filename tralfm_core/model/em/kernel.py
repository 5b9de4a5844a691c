"""One pass of classification EM over some vehicles' trips.

A trip first goes whole to the factor that explains it best. Then another factor takes the units that it
explains better, if that raises the probability by more than the prior on θ charges for a mix, and so on.
All is in logarithms, with the tables fixed for the pass. A vehicle's own counts are the exception: they are
kept up to date and leave out the trip in hand, or a vehicle with few trips would only confirm itself.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner, kernel
from tralfm_core.model.counting import aligned_zeros
from tralfm_core.model.lanes import WIDE, count_up_to, larger, load_wide, prefetch, splat_wide, store

LOG_STEP = math.log(2) / 512  # nats. log φ is kept in 16 bits, which halves what a pass fetches from memory
_LOOK_AHEAD = 48  # units, whose rows are fetched before they are needed


class Trips(NamedTuple):
    starts: NDArray[np.int64]  # (M + 1,) into the units
    sequence: NDArray[np.int32]  # (U,)
    owners: NDArray[np.int32]  # (M,) ascending
    bins: NDArray[np.int16]  # (M,)


class Tables(NamedTuple):
    """By factor, padded to a multiple of the vector width."""

    sequences: NDArray[np.int16]  # (S, padded K) log φ, in steps of LOG_STEP
    times: NDArray[np.float32]  # (B, padded K) the log of the time distribution
    vehicle_prior: NDArray[np.float32]  # (padded K,) added to a vehicle's counts
    vehicle_scale: NDArray[np.float32]  # (padded K,) the log of what those are then divided by, to give ψ
    alphas: NDArray[np.float32]  # (padded K,) the prior on θ
    log_alphas: NDArray[np.float32]  # (padded K,) -inf for a factor that may take no units
    vehicle_weight: float  # negative for a term that is switched off
    hour_weight: float
    margin: float  # for each unit, what another factor must gain to take a trip from its own


class Scratch(NamedTuple):
    """One thread's working space. L is the most units in any of its trips."""

    by_factor: NDArray[np.float32]  # (6, padded K)
    rows: NDArray[np.float32]  # (L, padded K) each unit's log-probability in each factor
    reached: NDArray[np.float32]  # (L,) that in the factor chosen for it so far
    chosen: NDArray[np.uint16]  # (L,)

    @classmethod
    def sized(cls, longest: int, padded: int) -> "Scratch":
        by_factor, rows = (aligned_zeros(count, padded, np.float32) for count in (6, longest))
        return cls(by_factor, rows, np.empty(longest, np.float32), np.empty(longest, np.uint16))


@kernel
def fill_log_routes(
    logs: NDArray[np.int16],
    counts: NDArray[np.int32],
    scales: NDArray[np.float32],
    beta: float,
    weight: float,
) -> None:
    """The log of (count + β) · its factor's scale + `weight` · its row's total, to within 0.002 nats.

    A float's bits hold its exponent and a fraction, and a cubic in the fraction gives the rest of its log₂.
    Unlike `math.log`, that can be vectorised. The limits on β keep the result within 16 bits.
    """
    for row in range(len(counts)):
        total = np.float32(0)
        for factor in range(len(scales)):
            total += np.float32(counts[row, factor])
        background = np.float32(weight * total)
        for factor in range(len(scales)):
            value = np.float32(
                (np.float32(counts[row, factor]) + np.float32(beta)) * scales[factor] + background
            )
            bits = value.view(np.int32)
            part = np.float32(np.int32(bits & 0x7FFFFF)) * np.float32(2.0**-23)
            bend = part * (np.float32(1) - part) * (np.float32(0.42086) - np.float32(0.15639) * part)
            steps = np.float32(bits) * np.float32(2.0**-14) + np.float32(512) * bend + np.float32(0.5)
            logs[row, factor] = np.int32(steps) - 127 * 512  # the exponent's bias


@kernel
def assign_trips(
    trips: Trips, first: int, end: int, tables: Tables, scratch: Scratch, assignments: NDArray[np.uint16]
) -> int:
    """Assign the units of trips `first:end`, which hold whole vehicles. Gives the number of units moved."""
    starts, sequence, owners, bins = trips
    (
        sequences,
        times,
        vehicle_prior,
        vehicle_scale,
        alphas,
        log_alphas,
        vehicle_weight,
        hour_weight,
        margin,
    ) = tables
    by_factor, rows, reached, chosen = scratch
    stranger, vehicle, scores, top = by_factor[0], by_factor[1], by_factor[2], by_factor[3]
    held, own = by_factor[4], by_factor[5]  # units by factor: the trip's, the vehicle's
    padded, moved = len(alphas), 0
    for factor in range(padded):
        stranger[factor] = math.log(vehicle_prior[factor]) - vehicle_scale[factor]

    for trip in range(first, end):
        begin, stop = starts[trip], starts[trip + 1]
        length = stop - begin
        if vehicle_weight >= 0 and (trip == first or owners[trip] != owners[trip - 1]):
            for at in range(0, padded, WIDE):
                store(vehicle, at, load_wide(stranger, at))
                store(own, at, splat_wide(0.0))
            last = trip
            while last < end and owners[last] == owners[trip]:
                last += 1
            _count(assignments, begin, starts[last], 1.0, own, vehicle, vehicle_prior, vehicle_scale)
        if length == 0:
            continue
        if vehicle_weight >= 0:
            _count(assignments, begin, stop, -1.0, own, vehicle, vehicle_prior, vehicle_scale)
        by_vehicle = splat_wide(max(vehicle_weight, 1 / length) if vehicle_weight >= 0 else 0.0)
        by_hour = splat_wide(max(hour_weight, 1 / length) if hour_weight >= 0 else 0.0)
        ahead = _LOOK_AHEAD if stop + _LOOK_AHEAD <= len(sequence) else 0
        for at in range(0, padded, WIDE):
            context = by_vehicle * load_wide(vehicle, at) + by_hour * load_wide(
                times, bins[trip] * padded + at
            )
            total = load_wide(log_alphas, at)
            for unit in range(length):
                prefetch(sequences, sequence[np.uintp(begin + unit + ahead)] * padded + at)
                row = (
                    load_wide(sequences, sequence[np.uintp(begin + unit)] * padded + at)
                    * splat_wide(LOG_STEP)
                    + context
                )
                store(rows, unit * padded + at, row)
                total = total + row
            store(scores, at, total)
            store(held, at, splat_wide(0.0))
        since = begin
        for unit in range(begin + 1, stop + 1):
            if unit == stop or assignments[np.uintp(unit)] != assignments[np.uintp(since)]:
                scores[assignments[np.uintp(since)]] += margin * (unit - since)
                since = unit

        factor = _highest(scores, top)
        held[factor] = length
        for unit in range(length):
            chosen[unit], reached[unit] = factor, rows[unit, factor]
        for others in range(length - 1):
            for at in range(0, padded, WIDE):
                if others and count_up_to(load_wide(scores, at), splat_wide(0.0)) == WIDE:
                    continue  # none of these could gain in the last round, and gains only fall
                total = splat_wide(0.0)
                for unit in range(length):
                    so_far = splat_wide(reached[unit])
                    total = total + (larger(load_wide(rows, unit * padded + at), so_far) - so_far)
                store(scores, at, total + load_wide(log_alphas, at))
            factor = _highest(scores, top)
            if held[factor] or scores[factor] <= 0:
                break
            # The prior's charge, unit by unit as in Pólya's urn. `held` is spoilt if the mix is refused.
            gain, odds, taken = np.float64(scores[factor] - log_alphas[factor]), 1.0, 0
            for unit in range(length):
                if rows[unit, factor] > reached[unit]:
                    held[chosen[unit]] -= 1
                    odds *= (np.float32(taken) + alphas[factor]) / (held[chosen[unit]] + alphas[chosen[unit]])
                    taken += 1
                    if not 1e-200 < odds < 1e200:
                        gain, odds = gain + math.log(odds), 1.0
            if gain + math.log(odds) <= 0:
                break
            held[factor] = taken
            for unit in range(length):
                if rows[unit, factor] > reached[unit]:
                    chosen[unit], reached[unit] = factor, rows[unit, factor]

        for unit in range(length):
            moved += assignments[np.uintp(begin + unit)] != chosen[unit]
            assignments[np.uintp(begin + unit)] = chosen[unit]
        if vehicle_weight >= 0:
            _count(assignments, begin, stop, 1.0, own, vehicle, vehicle_prior, vehicle_scale)
    return moved


@inner
def _count(
    assignments: NDArray[np.uint16],
    begin: int,
    stop: int,
    step: float,
    counts: NDArray[np.float32],
    logs: NDArray[np.float32],
    prior: NDArray[np.float32],
    scale: NDArray[np.float32],
) -> None:
    """Add these units to a vehicle's counts, or take them out, and keep its log ψ up to date."""
    since = begin
    for unit in range(begin + 1, stop + 1):
        factor = assignments[np.uintp(unit - 1)]
        if unit == stop or assignments[np.uintp(unit)] != factor:
            counts[factor] += step * (unit - since)
            logs[factor] = math.log(counts[factor] + prior[factor]) - scale[factor]
            since = unit


@inner
def _highest(scores: NDArray[np.float32], top: NDArray[np.float32]) -> np.uintp:
    """Where the highest score is: first its lane, then its place in that lane. `top` is working space."""
    tops = load_wide(scores, 0)
    for at in range(WIDE, len(scores), WIDE):
        tops = larger(load_wide(scores, at), tops)
    store(top, 0, tops)
    lane, highest = 0, top[0]
    for other in range(1, WIDE):
        lane = other if top[other] > highest else lane
        highest = max(highest, top[other])
    best = lane
    for at in range(lane, len(scores), WIDE):
        best = at if scores[np.uintp(at)] == highest else best
    return np.uintp(best)
