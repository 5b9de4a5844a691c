"""Which trip ends a map marks, and on which side of its mark each label finds room."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.coherence import top_rows
from tralfm_core.analysis.factors.glance import Glance, glance_of
from tralfm_core.analysis.factors.summaries import Routes, top_routes
from tralfm_core.figures.maps.scene import Scene

Side = Literal["above", "below", "right", "left"]
# From a mark to the middle of its label, in the label's own width and height. Downwards is positive.
SIDES: dict[Side, tuple[float, float]] = {
    "above": (0, -0.5),
    "below": (0, 0.5),
    "right": (0.5, 0),
    "left": (-0.5, 0),
}
GAP_PX = 8
_MOST_UNITS = 500  # of one trip
_LONGEST = 34  # characters
_LEAST_SHARE = 0.1  # of the trips, for any end but those of the main route


class Placing(NamedTuple):
    side: Side
    shift_px: int  # to the right, which keeps a label above or below its mark inside the map


@dataclass(frozen=True)
class Mark:
    area: str
    location: int
    starting: float  # the share of the factor's trips; 0 unless it is a main origin
    ending: float

    @property
    def role(self) -> Literal["origin", "destination", "both"]:
        if (
            min(self.starting, self.ending) > max(self.starting, self.ending) / 2
            or self.starting == self.ending
        ):
            return "both"
        return "origin" if self.starting > self.ending else "destination"

    @property
    def text(self) -> str:
        return self.area if len(self.area) <= _LONGEST else self.area[: _LONGEST - 1] + "…"


def end_marks(glance: Glance, most: int) -> list[Mark]:
    """The ends of the main route come first. An area where trips both start and end has one mark."""
    start, finish = glance.route_ends
    sides = [
        {end.area: end.share for end in side}
        for side in ((start, *glance.origins), (finish, *glance.destinations))
    ]
    others = sorted((*glance.origins, *glance.destinations), key=lambda end: -end.share)
    marks: dict[str, Mark] = {}
    for end in (start, finish, *(end for end in others if end.share >= _LEAST_SHARE)):
        marks.setdefault(end.area, Mark(end.area, end.location, *(side.get(end.area, 0) for side in sides)))
    return list(marks.values())[:most]


def whole_routes(scene: Scene, index: int) -> Routes:
    """A factor's leading routes and those of its most typical trip, which joins them up from end to end."""
    model, glance = scene.model, glance_of(scene.model, index)
    counts = model.sequence_counts[:, index]
    kept = top_rows(counts, scene.default_routes)
    if glance:
        trip = glance.typical_trips[0]
        kept = np.union1d(
            kept, model.units.sequence[slice(*model.units.starts[trip : trip + 2])][:_MOST_UNITS]
        )
    shown = np.zeros_like(counts)
    shown[kept] = counts[kept]
    return top_routes(model, shown, len(kept))


def place_labels(
    texts: Sequence[str],
    at: NDArray[np.float64],
    size: tuple[float, float],
    font_px: float,
    avoided: Iterable[NDArray[np.float64]] = (),
) -> list[Placing | None]:
    """For marks at (n, 2) pixels from the top left, earlier ones first. None where there is no room.

    `avoided` are the (m, 2) middles of other things on the map, which no label covers.
    """
    taken = np.reshape(list(avoided), (-1, 1, 2)) + np.array([[-13], [13]])  # boxes: two corners each
    placings: list[Placing | None] = []
    for row, (text, point) in enumerate(zip(texts, at, strict=True)):
        placings.append(None)
        near = np.hypot(*(at - point).T) <= 2 * GAP_PX
        if near[:row].any():
            continue
        ems = sum(1 if east_asian_width(each) == "W" else 0.62 if each.isupper() else 0.49 for each in text)
        box = font_px * np.array([ems + 0.8, 1.45])
        others = np.concatenate([taken, at[~near, None] + np.array([[-5], [5]])])
        # Outwards first, since a pattern's routes lie between its ends.
        for side in sorted(SIDES, key=lambda side: (at.mean(axis=0) - point) @ SIDES[side]):
            middle = point + SIDES[side] * (box + 2 * GAP_PX)
            shift = 0 if SIDES[side][0] else np.clip(middle[0], box[0] / 2, size[0] - box[0] / 2) - middle[0]
            low, high = middle + np.array([shift, 0]) + np.outer([-0.5, 0.5], box)
            free = not ((low < others[:, 1]) & (high > others[:, 0])).all(axis=1).any()
            if free and (low > -1).all() and (high < np.add(size, 1)).all() and abs(shift) < box[0] / 2:
                placings[-1] = Placing(side, round(shift))
                taken = np.concatenate([taken, [[low, high]]])
                break
    return placings
