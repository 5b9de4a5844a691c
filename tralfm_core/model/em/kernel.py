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

from tralfm_core.compiling import compiled
from tralfm_core.model.lanes import WIDTH, larger, load, prefetch, splat, store

_LOOK_AHEAD = 16


class Trips(NamedTuple):
    starts: NDArray[np.int64]  # (M + 1,) into the units
    sequence: NDArray[np.int32]  # (U,)
    owners: NDArray[np.int32]  # (M,) ascending
    bins: NDArray[np.int16]  # (M,)


class Tables(NamedTuple):
    """By factor, padded to a multiple of the vector width."""

    sequences: NDArray[np.float32]  # (S, padded K) log φ
    times: NDArray[np.float32]  # (B, padded K) the log of the time distribution
    vehicle_prior: NDArray[np.float32]  # (padded K,) added to a vehicle's counts
    vehicle_scale: NDArray[np.float32]  # (padded K,) the log of what those are then divided by, to give ψ
    alphas: NDArray[np.float32]  # (K,) the prior on θ
    vehicle_weight: float  # negative for a term that is switched off
    hour_weight: float
    margin: float  # for each unit, what another factor must gain to take a trip from its own


@compiled
def assign_trips(trips: Trips, first: int, end: int, tables: Tables, assignments: NDArray[np.uint16]) -> int:
    """Assign the units of trips `first:end`, which hold whole vehicles. Gives the number of units moved."""
    starts, sequence, owners, bins = trips
    sequences, times, vehicle_prior, vehicle_scale, alphas, vehicle_weight, hour_weight, margin = tables
    k, padded = len(alphas), len(vehicle_prior)
    longest = 0
    for trip in range(first, end):
        longest = max(longest, starts[trip + 1] - starts[trip])
    scratch = np.zeros((6, padded), np.float32)
    stranger, vehicle, context, scores, log_alphas = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
    )
    held, own = scratch[5], np.zeros(padded, np.float32)  # units by factor: the trip's, the vehicle's
    chosen, reached = np.empty(longest, np.uint16), np.empty(longest, np.float32)
    for factor in range(k):
        stranger[factor] = math.log(vehicle_prior[factor]) - vehicle_scale[factor]
        log_alphas[factor] = math.log(alphas[factor])

    def count(begin, stop, step):  # type: ignore[no-untyped-def]
        """Add these units to the vehicle's counts, or take them out."""
        for unit in range(begin, stop):
            factor = assignments[unit]
            own[factor] += step
            if unit + 1 == stop or assignments[unit + 1] != factor:
                vehicle[factor] = math.log(own[factor] + vehicle_prior[factor]) - vehicle_scale[factor]

    def best_of_scores():  # type: ignore[no-untyped-def]
        best, highest = 0, -np.inf
        for factor in range(k):
            if scores[factor] + log_alphas[factor] > highest:
                best, highest = factor, scores[factor] + log_alphas[factor]
        return best

    moved = 0
    for trip in range(first, end):
        begin, stop = starts[trip], starts[trip + 1]
        length = stop - begin
        if vehicle_weight >= 0:
            if trip == first or owners[trip] != owners[trip - 1]:
                for at in range(0, padded, WIDTH):
                    store(vehicle, at, load(stranger, at))
                    store(own, at, splat(0.0))
                last = trip
                while last < end and owners[last] == owners[trip]:
                    last += 1
                count(begin, starts[last], 1)
            count(begin, stop, -1)
        if length == 0:
            continue
        by_vehicle = splat(max(vehicle_weight, 1 / length) if vehicle_weight >= 0 else 0.0)
        by_hour = splat(max(hour_weight, 1 / length) if hour_weight >= 0 else 0.0)
        for unit in range(begin + _LOOK_AHEAD, min(stop + _LOOK_AHEAD, len(sequence))):
            for at in range(0, padded, 2 * WIDTH):
                prefetch(sequences, sequence[np.uintp(unit)] * padded + at)
        for at in range(0, padded, WIDTH):
            shared = by_vehicle * load(vehicle, at) + by_hour * load(times, bins[trip] * padded + at)
            store(context, at, shared)
            total = shared * splat(length)
            for unit in range(begin, stop):
                total = total + load(sequences, sequence[np.uintp(unit)] * padded + at)
            store(scores, at, total)
            store(held, at, splat(0.0))

        for unit in range(begin, stop):
            scores[assignments[unit]] += margin
        factor = best_of_scores()
        held[factor] = length
        for unit in range(length):
            chosen[unit] = factor
            reached[unit] = sequences[np.uintp(sequence[np.uintp(begin + unit)]), factor] + context[factor]
        for _ in range(min(k, length) - 1):
            for at in range(0, padded, WIDTH):
                shared, total = load(context, at), splat(0.0)
                for unit in range(length):
                    row = load(sequences, sequence[np.uintp(begin + unit)] * padded + at)
                    total = total + larger(row + shared - splat(reached[unit]), splat(0.0))
                store(scores, at, total)
            factor = best_of_scores()
            gain = np.float64(scores[factor])
            if held[factor] or gain + log_alphas[factor] <= 0:
                break
            # The prior's charge, unit by unit as in Pólya's urn. `held` is spoilt if the mix is refused.
            for unit in range(length):
                if sequences[sequence[begin + unit], factor] + context[factor] > reached[unit]:
                    held[chosen[unit]] -= 1
                    gain += math.log(
                        (held[factor] + alphas[factor]) / (held[chosen[unit]] + alphas[chosen[unit]])
                    )
                    held[factor] += 1
            if gain <= 0:
                break
            for unit in range(length):
                if sequences[sequence[begin + unit], factor] + context[factor] > reached[unit]:
                    chosen[unit], reached[unit] = (
                        factor,
                        sequences[sequence[begin + unit], factor] + context[factor],
                    )

        for unit in range(length):
            moved += assignments[begin + unit] != chosen[unit]
            assignments[begin + unit] = chosen[unit]
        if vehicle_weight >= 0:
            count(begin, stop, 1)
    return moved
