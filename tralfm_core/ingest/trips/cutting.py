"""Sorting records, cutting them into trajectories, and merging repeats."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.ingest.import_log import Describe, ImportLog, Reason
from tralfm_core.ingest.trips.records import Mask, Records

MIN_LOCATIONS = 3


def time_order(objects: NDArray[np.int32], ms: NDArray[np.int64]) -> NDArray[np.int64]:
    """Positions by object and then by time. Ties keep their order."""
    steps = np.diff(objects)
    if ((steps > 0) | ((steps == 0) & (ms[1:] >= ms[:-1]))).all():
        return np.arange(len(ms))
    if (ms[1:] >= ms[:-1]).all():
        return _stable_order(objects)
    ticks = ms - ms.min()
    seconds = ticks // 1000
    ticks = seconds if (seconds * 1000 == ticks).all() else ticks
    span = int(ticks.max()) + 1
    if _packs((int(objects.max()) + 1) * span, len(ms)):
        ticks += np.multiply(objects, span, dtype=np.int64)
        return _stable_order(ticks)
    by_time = _stable_order(ticks)
    return by_time[_stable_order(objects[by_time])]


def _packs(largest_key: int, count: int) -> bool:
    return largest_key.bit_length() + count.bit_length() < 64


def _stable_order(keys: NDArray[np.integer]) -> NDArray[np.int64]:
    """With the position packed under the key, numpy's vectorised sort does for its far slower stable one."""
    if not _packs(int(keys.max()), len(keys)):
        return np.argsort(keys, kind="stable")
    bits = len(keys).bit_length()
    packed = np.left_shift(keys, bits, dtype=np.int64)
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


def changes(*columns: NDArray[np.generic] | None) -> Mask:
    """Where any of these differs from the record before. The first record counts as a change."""
    given = [column for column in columns if column is not None]
    changed = np.zeros(len(given[0]), bool)
    changed[:1] = True
    for column in given:
        changed[1:] |= column[1:] != column[:-1]
    return changed


def after_gap(ms: NDArray[np.int64], gap_minutes: float) -> Mask:
    after = np.zeros(len(ms), bool)
    after[1:] = np.diff(ms) >= gap_minutes * 60_000
    return after


def trip_starts(records: Records, gap_minutes: float) -> Mask:
    """Which records in order begin a trajectory."""
    changed = changes(records.objects, records.trips, records.occupancy)
    return changed | after_gap(records.ms, gap_minutes)


def visits(
    begins: Mask, locations: NDArray[np.int32], log: ImportLog, describe: Describe
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The positions that stay once repeats are merged and short trajectories dropped, and the new lengths."""
    arrives = begins | changes(locations)
    log.drop(Reason.REPEAT, ~arrives, describe)
    kept = np.flatnonzero(arrives)
    lengths = np.diff(np.flatnonzero(begins[kept]), append=len(kept))
    short = np.repeat(lengths < MIN_LOCATIONS, lengths)
    log.drop(Reason.SHORT, short, lambda at: describe(kept[at]))
    return kept[~short], lengths[lengths >= MIN_LOCATIONS]


def why_short(records: Records, locations: NDArray[np.int32], gap_minutes: float) -> str:
    """What leaves the trips with too few locations, found by cutting them without each rule in turn."""

    def kept(begins: Mask) -> int:
        return len(visits(begins, locations, ImportLog(), lambda at: [])[0])

    places = "cells" if records.locations is None else "locations"
    remedy = (
        "Use smaller cells (--cell-size)" if places == "cells" else "Check the column (--location-column)"
    )
    if (count := len(np.unique(locations))) < MIN_LOCATIONS:
        return f"All the records lie in {count} {places if count > 1 else places[:-1]}. {remedy}."
    vehicles, gaps = changes(records.objects), after_gap(records.ms, gap_minutes)
    if kept(vehicles) <= 2 * kept(trip_starts(records, gap_minutes)):
        if 2 * np.count_nonzero(changes(records.objects, locations)) < len(locations):
            return f"The vehicles stay in one or two {places}. {remedy}."
        return "The vehicles have under three records each. Check the vehicle column (--object-column)."
    usual_minutes = np.median(np.diff(records.ms)[~vehicles[1:]]) / 60_000
    causes = {
        f"A vehicle's records usually lie {usual_minutes:,.0f} minutes apart, and a gap of {gap_minutes:g} "
        "ends a trip. Allow a longer one (--gap-minutes).": changes(
            records.objects, records.trips, records.occupancy
        ),
        "The trip id changes too often. Choose another column, or none (--trip-column none).": gaps
        | changes(records.objects, records.occupancy),
        "The occupancy changes too often. Choose another column, or none (--occupancy-column none).": gaps
        | changes(records.objects, records.trips),
    }
    return max(causes, key=lambda cause: kept(causes[cause]))
