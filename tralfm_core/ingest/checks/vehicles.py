"""Whether the vehicle column tells the vehicles apart, and which column does if not."""

import numpy as np
import pyarrow.compute as pc

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.checks.reading import Reading, quoted
from tralfm_core.ingest.checks.steps import Steps, overlap_share, share, steps_by
from tralfm_core.ingest.limits import MAX_SPEED_KMH
from tralfm_core.ingest.options import NO_COLUMN
from tralfm_core.ingest.trips.cutting import MIN_LOCATIONS
from tralfm_core.ingest.values.parsing import MISSING, Ids, as_mask, trimmed
from tralfm_core.ingest.values.vocabulary import is_shared, name_score

_FEW_IMPOSSIBLE = 0.01  # of the steps: no more than a fleet's receivers give
_MANY_IMPOSSIBLE = 0.1  # too many, even for a column that is named as the vehicle
_MANY_OVERLAPS = 0.1  # of the trips
_REMEDY = "If that is wrong, choose the vehicle column (--object-column)."


def check_blocks(reading: Reading) -> None:
    """Ids that stand on the first row of each block only are filled down."""
    read = reading.fields
    role, ids = ("object", read.objects) if read.has_vehicles else ("trip", read.trips)
    if reading.options.fill_down is None and ids is not None and share(ids.codes == MISSING) > 0.5:
        heads = np.flatnonzero(as_mask(pc.not_equal(trimmed(read.text[role]), "")))
        sizes = np.diff(heads, append=len(ids.codes))
        # Unread plates leave blanks too, but at random, so that two ids often stand together. A block's id
        # has a trip below it, or at least is not seen again on the same trip.
        soon_again = np.count_nonzero(steps_by(reading, ids).seconds < reading.options.gap_minutes * 60)
        in_blocks = share(sizes < MIN_LOCATIONS) < 0.1 or soon_again < 0.05 * len(heads)
        if len(heads) and heads[0] == 0 and np.median(sizes) >= MIN_LOCATIONS - 1 and in_blocks:
            reading.fill_down()
    if reading.options.fill_down:
        reading.log.assumed["Blank ids"] = "filled down from the row above"
        reading.log.notes.append(
            "Blank ids were taken to repeat the id above. If they are unread plates, turn that off "
            "(--no-fill-down)."
        )


def check_vehicles(reading: Reading) -> None:
    if not reading.fields.has_vehicles or reading.options.columns.object not in (None, NO_COLUMN):
        return
    if reading.options.columns.object is None and reading.guess.spare and _replace_by_spare(reading):
        return
    name, ids = reading.guess.columns.object, reading.fields.objects
    tells_trips = reading.fields.trips is not None or reading.guess.shape == "porto"
    why = None
    if tells_trips and share(ids.codes == MISSING) > 0.5:
        why = "most rows have none"
    elif not (_is_named(name) and len(ids.ids) > 1) and overlap_share(reading, ids) > _MANY_OVERLAPS:
        why = "its trips run at the same time"
    if why:
        reading.unassign("object")
        reading.log.warn(
            f"{_subject(name)} was not taken as the vehicle, since {why}. The trips were imported without "
            f"vehicle ids. {_REMEDY}"
        )
    elif name and len(ids.ids) == 1 and reading.whole:
        text = f'"{name}" has one value throughout, so all records were taken as one vehicle.'
        if _candidates(reading) or not ids.ids[0].strip("0."):
            reading.log.warn(f"{text} {_REMEDY}")
        else:
            reading.log.notes.append(text)


def _replace_by_spare(reading: Reading) -> bool:
    name, ids = reading.guess.columns.object, reading.fields.objects
    constant = name is not None and len(ids.ids) <= 1
    one_trip_a_row = reading.guess.shape == "porto"
    always_new = not one_trip_a_row and len(ids.ids) == np.count_nonzero(ids.codes != MISSING) > 1
    trusted = _is_named(name) and not constant
    placed = reading.fields.x is not None
    steps = steps_by(reading, ids) if placed else None
    found: list[str] = []
    if steps is not None and steps.impossible_share > (_MANY_IMPOSSIBLE if trusted else _FEW_IMPOSSIBLE):
        why = f"{steps.impossible_share:.0%} of its steps would take over {MAX_SPEED_KMH} km/h"
        found = [other for other in _candidates(reading) if _explains(reading, other, steps)]
    if not found and (constant or always_new):
        why = "it has one value throughout" if constant else "its value is new in every row"
        found = [
            other
            for other in _candidates(reading)
            if (name_score(other, "object") or always_new) and _moves_plausibly(reading, other)
        ]
    if not found:
        if placed and not trusted and "object" in reading.guess.by_values:
            _warn_of_rivals(reading, len(ids.ids))
        return False
    found = _likeliest(reading, found)
    if len(found) > 1:
        raise TralfmError(
            f"{_subject(name)} cannot be the vehicle, since {why}. It could be {quoted(found)}, and nothing "
            "tells which. Choose the vehicle column (--object-column)."
        )
    reading.assign("object", found[0])
    reading.log.warn(
        f'{_subject(name)} cannot be the vehicle, since {why}, so "{found[0]}" was taken. {_REMEDY}'
    )
    return True


def _is_named(name: str | None) -> bool:
    return name is not None and name_score(name, "object") > 1


def _subject(name: str | None) -> str:
    return f'"{name}"' if name else "The file name"


def _candidates(reading: Reading) -> list[str]:
    """The spare columns that most rows have, with values that differ and repeat."""
    fewest_rows = 1 if reading.guess.shape == "porto" else 2

    def fits(ids: Ids) -> bool:
        known = int(np.count_nonzero(ids.codes != MISSING))
        return 2 * known > len(ids.codes) and 1 < len(ids.ids) <= known / fewest_rows

    return [name for name, ids in reading.spare.items() if not is_shared(name) and fits(ids)]


def _explains(reading: Reading, name: str, present: Steps) -> bool:
    """Any split of the rows leaves more time for each step. Only the right one shortens the steps too."""
    steps = steps_by(reading, reading.spare[name])
    fewer = steps.impossible_share < min(present.impossible_share / 5, _MANY_IMPOSSIBLE / 2)
    return fewer and 0 < steps.mean_metres < present.mean_metres


def _moves_plausibly(reading: Reading, name: str) -> bool:
    if reading.fields.x is None:
        return True
    steps = steps_by(reading, reading.spare[name])
    return steps.mean_metres > 0 and steps.impossible_share <= _MANY_IMPOSSIBLE / 2


def _likeliest(reading: Reading, names: list[str]) -> list[str]:
    """By name, and then by the fewest values: a vehicle's journeys and stops give possible speeds too."""
    best = max(name_score(name, "object") for name in names)
    counts = {name: len(reading.spare[name].ids) for name in names if name_score(name, "object") == best}
    return [name for name, count in counts.items() if count <= 1.5 * min(counts.values())]


def _warn_of_rivals(reading: Reading, vehicles: int) -> None:
    """A column that was chosen by its values may be a journey's or a duty's, beside the vehicle's own."""
    present = steps_by(reading, reading.fields.objects)
    rivals = [
        name
        for name in _candidates(reading)
        if len(reading.spare[name].ids) <= 1.5 * vehicles
        and _moves_plausibly(reading, name)
        and steps_by(reading, reading.spare[name]).mean_metres < 1.5 * present.mean_metres
    ]
    if rivals:
        reading.log.warn(
            f'No header names the vehicle column. "{reading.guess.columns.object}" was taken, but '
            f"{quoted(rivals)} would give possible speeds too. {_REMEDY}"
        )
