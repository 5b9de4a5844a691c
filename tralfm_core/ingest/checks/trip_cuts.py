"""Whether the columns that cut trips, the trip id and the occupancy, are what they were taken for."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.ingest.checks.reading import Reading
from tralfm_core.ingest.checks.steps import Steps, share, steps_by
from tralfm_core.ingest.values.parsing import trimmed
from tralfm_core.ingest.values.vocabulary import BARE_FLAGS, says_occupancy

_SHORTEST_RIDE_S = 120  # on average. A door or an at-a-stop flag changes faster.
_TELLING_RIDES = 30
_OCCUPIED_SPEED_LEAD = 1.2  # an empty taxi waits; a bus is as fast in either direction


def check_trips(reading: Reading) -> None:
    name, read = reading.guessed("trip"), reading.fields
    if name is None or read.trips is None or not read.has_vehicles or reading.guess.packing:
        return
    ids, sample = read.trips.ids, slice(None, None, len(read.trips.ids) // 1000 + 1)
    if len(ids) == len(read.trips.codes) > 2:
        why = "is new in every row"
    elif _words_that_vehicles_share(reading, ids[sample].tolist()):
        why = "holds words that vehicles share, such as a destination"
    else:
        return
    reading.unassign("trip")
    reading.log.notes.append(
        f'"{name}" {why}, so it was not taken as the trip id. If it is, choose it (--trip-column).'
    )


def _words_that_vehicles_share(reading: Reading, ids: list[str]) -> bool:
    """Vehicles share trip numbers too, where each counts its own from 1."""
    if 2 * sum(1 for each in ids if re.fullmatch(r"\D{4,}", each)) <= len(ids):
        return False
    assert reading.fields.trips is not None
    steps, vehicles = steps_by(reading, reading.fields.trips), reading.fields.objects.codes
    return bool((vehicles[steps.rows] != vehicles[steps.next_rows]).any())


def check_occupancy(reading: Reading) -> None:
    """A column of 0 and 1 that no header explains must behave as a taxi's meter does."""
    name, flags = reading.guessed("occupancy"), reading.fields.occupancy
    if name is None or flags is None or says_occupancy(name):
        return
    steps = steps_by(reading, reading.fields.objects)
    words = set(
        pc.utf8_lower(trimmed(pc.unique(reading.fields.text["occupancy"].take(steps.rows)))).to_pylist()
    )
    if not words & set(BARE_FLAGS):
        return  # such as "vacant", which explains itself
    before, after = flags[steps.rows] == 1, flags[steps.next_rows] == 1
    rides = max(np.count_nonzero(after & ~before), np.count_nonzero(before & ~after))
    usable = ~steps.too_fast & (steps.seconds < reading.options.gap_minutes * 60)
    occupied, vacant = _speed(steps, usable & before & after), _speed(steps, usable & ~before & ~after)
    if rides == 0:
        reading.unassign("occupancy")
    elif (
        any(word.isdigit() and word not in BARE_FLAGS for word in words)
        or steps.seconds[usable & before].sum() < _SHORTEST_RIDE_S * rides
        or occupied < vacant / 2
    ):
        reading.unassign("occupancy")
        reading.log.notes.append(
            f'"{name}" does not change as a taxi\'s occupancy does, so it was not used. If it is the '
            "occupancy, choose it (--occupancy-column)."
        )
    elif rides < _TELLING_RIDES or occupied < _OCCUPIED_SPEED_LEAD * vacant:
        reading.log.warn(
            f'"{name}" holds 0 and 1, and was taken as the occupancy: {share(flags == 0):.0%} of the '
            "records count as empty. If it means something else, choose none (--occupancy-column none)."
        )


def _speed(steps: Steps, which: NDArray[np.bool_]) -> float:
    return float(steps.metres[which].sum() / max(steps.seconds[which].sum(), 1))
