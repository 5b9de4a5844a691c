"""Whether the location column holds places."""

import numpy as np

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.checks.reading import Reading
from tralfm_core.ingest.checks.steps import share, steps_by
from tralfm_core.ingest.limits import GPS_SLACK_M
from tralfm_core.ingest.values.parsing import MISSING, Ids
from tralfm_core.ingest.values.vocabulary import name_score

_TELLING_ROWS = 30  # in fewer, one vehicle may well pass no place twice
_REMEDY = "choose the location column (--location-column)."


def check_locations(reading: Reading) -> None:
    name, ids = reading.guessed("location"), reading.fields.locations
    if name is None or ids is None:
        return
    placed = reading.fields.x is not None
    if placed and share(steps_by(reading, ids).metres > GPS_SLACK_M) > 0.25:
        reading.unassign("location")  # a road or a district beside GPS points, which the first rows hid
    elif _always_new(ids) or len(ids.ids) == 1:
        _replace(reading, name, ids, placed)


def _always_new(ids: Ids) -> bool:
    return len(ids.ids) == np.count_nonzero(ids.codes != MISSING)


def _replace(reading: Reading, name: str, ids: Ids, placed: bool) -> None:
    why = "has one value throughout" if len(ids.ids) == 1 else "is new in every row"
    telling, exact = len(ids.codes) >= _TELLING_ROWS, name_score(name, "location") > 2
    others = [other for other, own in reading.spare.items() if len(own.ids) > 2 and not _always_new(own)]
    others = [other for other in others if name_score(other, "location") or not exact]
    if others and not placed:
        best = max(others, key=lambda other: (name_score(other, "location"), len(reading.spare[other].ids)))
        reading.assign("location", best)
        reading.log.warn(
            f'"{name}" {why}, so "{best}" was taken as the location. If that is wrong, {_REMEDY}'
        )
    elif not (telling and reading.whole and _always_new(ids)):
        return
    elif exact:
        reading.log.warn(f'"{name}" {why}, so no two trips share a location. If that is wrong, {_REMEDY}')
    elif placed:
        reading.unassign("location")
    else:
        raise TralfmError(f'"{name}" {why}, so it is no location. Add a column of places, or {_REMEDY}')
