"""Which trip ends a map marks, and on which side of its mark each label finds room."""

import math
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


class Box(NamedTuple):
    """In pixels from the map's top left."""

    x: float  # of its middle
    y: float
    width: float
    height: float

    def overlaps(self, other: "Box") -> bool:
        across, down = 2 * abs(self.x - other.x), 2 * abs(self.y - other.y)
        return across < self.width + other.width and down < self.height + other.height

    def lies_in(self, size: tuple[float, float]) -> bool:
        across, down = abs(2 * self.x - size[0]), abs(2 * self.y - size[1])
        return across + self.width < size[0] + 2 and down + self.height < size[1] + 2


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
    points: list[tuple[float, float]] = at.tolist()  # for so few, plain numbers are quicker than arrays
    taken = [Box(float(x), float(y), 26, 26) for x, y in avoided]
    placings: list[Placing | None] = [None] * len(points)
    for row, (text, (x, y)) in enumerate(zip(texts, points, strict=True)):
        near = [math.dist((x, y), other) <= 2 * GAP_PX for other in points]
        if any(near[:row]):
            continue
        ems = sum(1 if east_asian_width(each) == "W" else 0.62 if each.isupper() else 0.49 for each in text)
        width, height = font_px * (ems + 0.8), font_px * 1.45
        others = taken + [Box(*other, 10, 10) for other, close in zip(points, near, strict=True) if not close]
        # Outwards first, since a pattern's routes lie between its ends.
        inwards = np.array([*SIDES.values()]) @ (at.mean(axis=0) - at[row])
        for side in sorted(SIDES, key=dict(zip(SIDES, inwards, strict=True)).__getitem__):
            across, down = SIDES[side]
            shift = 0 if across else min(max(x, width / 2), size[0] - width / 2) - x
            box = Box(
                x + across * (width + 2 * GAP_PX) + shift, y + down * (height + 2 * GAP_PX), width, height
            )
            if box.lies_in(size) and abs(shift) < width / 2 and not any(map(box.overlaps, others)):
                placings[row] = Placing(side, round(shift))
                taken.append(box)
                break
    return placings


def take_room(
    at: Sequence[float],
    shifts: Sequence[Sequence[float]],
    box: tuple[float, float],
    taken: list[Box],
    size: tuple[float, float],
) -> list[int]:
    """The first shift from `at` that puts a box of this width and height in a free part of the map.

    If none does, the first. The box is added to those `taken`.
    """
    tried = [Box(at[0] + across, at[1] + down, *box) for across, down in shifts]
    free = next(
        (each for each in tried if each.lies_in(size) and not any(map(each.overlaps, taken))), tried[0]
    )
    taken.append(free)
    return [round(free.x - at[0]), round(free.y - at[1])]
