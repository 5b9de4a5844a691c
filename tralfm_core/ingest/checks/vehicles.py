"""Whether the vehicle column tells the vehicles apart, and which column does if not."""

import numpy as np
import pyarrow.compute as pc

from tralfm_core.dataset import NO_VEHICLE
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
_STRAIGHT = 0.4  # points drawn at random from one area give a third
_TRACK_ROWS = 5000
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
    by_values = "object" in reading.guess.by_values and reading.guess.shape == "gps"
    if by_values and len(reading.parts) == 1 and _splits_one_track(reading):
        reading.one_object(reading.parts[0].table.file.stem)
    if (
        reading.options.columns.object is None
        and (by_values or not all(map(is_shared, reading.guess.spare)))
        and _replace_by_spare(reading)
    ):
        return
    name, ids = reading.guess.columns.object, reading.fields.objects
    tells_trips = reading.fields.trips is not None or reading.guess.shape == "porto"
    why = None
    if tells_trips and share(ids.codes == MISSING) > 0.5:
        why = "most rows have none"
    elif not (_is_named(name) and len(ids.ids) > 1) and overlap_share(reading, ids) > _MANY_OVERLAPS:
        why = "its trips run at the same time"
    if why:
        reading.one_object(NO_VEHICLE)
        reading.log.warn(
            f"{_subject(name)} was not taken as the vehicle, since {why}. The trips were imported without "
            f"vehicle ids. {_REMEDY}"
        )
    elif name and len(ids.ids) == 1 and reading.whole:
        text = f'"{name}" has one value throughout, so all records were taken as one vehicle.'
        if _candidates(reading) or _is_filler(ids):
            reading.log.warn(f"{text} {_REMEDY}")
        else:
            reading.log.notes.append(text)


def _splits_one_track(reading: Reading) -> bool:
    """Whether the column changes in the middle of one vehicle's track, as a street's name would."""
    codes = reading.fields.objects.codes
    steps = steps_by(
        reading, Ids((np.arange(len(codes)) < _TRACK_ROWS) - np.int32(1), np.array([""], object))
    )
    changes = codes[steps.rows] != codes[steps.next_rows]
    if not changes.any() or steps.impossible_share > _FEW_IMPOSSIBLE or steps.straightness < 2 * _STRAIGHT:
        return False
    goes_on = (steps.seconds <= 2 * np.median(steps.seconds)) & (steps.metres <= 3 * steps.mean_metres)
    return share(goes_on[changes]) > 0.8


def _replace_by_spare(reading: Reading) -> bool:
    name = reading.guess.columns.object
    why, found = _better_columns(reading)
    if not found:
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


def _better_columns(reading: Reading) -> tuple[str, list[str]]:
    """What speaks against the present column, and the spare ones that it does not speak against."""
    name, ids = reading.guess.columns.object, reading.fields.objects
    constant = name is not None and len(ids.ids) <= 1
    trusted = _is_named(name) and not constant
    steps = None if reading.fields.x is None else steps_by(reading, ids)
    if steps is not None:
        too_fast = steps.impossible_share > (_MANY_IMPOSSIBLE if trusted else _FEW_IMPOSSIBLE)
        if too_fast or (not trusted and steps.straightness < _STRAIGHT):
            found = [other for other in _candidates(reading) if _explains(reading, other, steps)]
            speeds = f"{steps.impossible_share:.0%} of its steps would take over {MAX_SPEED_KMH} km/h"
            if found:
                return speeds if too_fast else "its points zigzag between several tracks", found
    if constant:
        found = [other for other in _candidates(reading) if _moves_plausibly(reading, other)]
        named = [other for other in found if name_score(other, "object")]
        if steps is not None:
            found = [other for other in found if _changes_between_tracks(reading, other, steps)]
        return "it has one value throughout", named or (found if steps is not None or _is_filler(ids) else [])
    if reading.guess.shape != "porto" and len(ids.ids) == np.count_nonzero(ids.codes != MISSING) > 1:
        found = [other for other in _candidates(reading) if _moves_plausibly(reading, other)]
        return "its value is new in every row", found
    if steps is not None and not trusted:
        _warn_of_rivals(reading, steps)
        if name and (steps.straightness < _STRAIGHT or steps.impossible_share > _MANY_IMPOSSIBLE):
            reading.log.warn(f'"{name}" was taken as the vehicle, but its points make no tracks. {_REMEDY}')
    return "", []


def _is_filler(ids: Ids) -> bool:
    """A column of zeros or of nothing, where "cab7" throughout would be one real vehicle."""
    return not "".join(ids.ids[:2]).strip("0.")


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
    """Any split of the rows leaves more time for each step, and a split by stop or zone shortens them.

    Only a split by vehicle gives short steps that lead somewhere.
    """
    steps = steps_by(reading, reading.spare[name])
    fewer = steps.impossible_share <= min(present.impossible_share / 5, _MANY_IMPOSSIBLE / 2)
    return (
        fewer
        and 0 < steps.mean_metres < present.mean_metres
        and steps.straightness > max(_STRAIGHT, present.straightness)
    )


def _moves_plausibly(reading: Reading, name: str) -> bool:
    if reading.fields.x is None:
        return True
    steps = steps_by(reading, reading.spare[name])
    return steps.mean_metres > 0 and steps.impossible_share <= _MANY_IMPOSSIBLE / 2


def _likeliest(reading: Reading, names: list[str]) -> list[str]:
    """By name, and then by the fewest values: a vehicle's journeys and stops give possible speeds too."""
    best = max(name_score(name, "object") for name in names)
    if best == 0 and reading.fields.x is None:
        return names
    counts = {name: len(reading.spare[name].ids) for name in names if name_score(name, "object") == best}
    return [name for name, count in counts.items() if count <= 1.5 * min(counts.values())]


def _changes_between_tracks(reading: Reading, name: str, present: Steps) -> bool:
    """Whether the column changes, and only at a gap or a leap, as when one vehicle follows another."""
    codes = reading.spare[name].codes
    changes = codes[present.rows] != codes[present.next_rows]
    broken = present.too_fast | (present.seconds >= reading.options.gap_minutes * 60)
    return bool(changes.any() and broken[changes].all())


def _warn_of_rivals(reading: Reading, present: Steps) -> None:
    """A file may hold several vehicles, and a column chosen by its values may be a journey's."""
    name, vehicles = reading.guess.columns.object, len(reading.fields.objects.ids)

    def is_rival(other: str) -> bool:
        if name is None:
            return _changes_between_tracks(reading, other, present)
        few = len(reading.spare[other].ids) <= 1.5 * vehicles
        return (
            few
            and _moves_plausibly(reading, other)
            and steps_by(reading, reading.spare[other]).mean_metres < 1.5 * present.mean_metres
        )

    if (name is None or "object" in reading.guess.by_values) and (
        rivals := list(filter(is_rival, _candidates(reading)))
    ):
        reading.log.warn(
            f"No header names the vehicle column. {_subject(name)} was taken, but {quoted(rivals)} would "
            f"give possible speeds too. {_REMEDY}"
        )
