"""Which trip ends a map marks, and on which side of its mark each label finds room."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal
from unicodedata import east_asian_width

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.glance import Glance, glance_of
from tralfm_core.analysis.factors.summaries import Routes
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
_LONGEST = 28  # characters
_LEAST_SHARE = 0.1  # of the trips, for any end but those of the main route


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


def framing_routes(scene: Scene, index: int) -> Routes:
    """A factor's leading routes, with its main ends added to their `locations` for a frame to hold."""
    routes, glance = scene.leading_routes[index], glance_of(scene.model, index)
    if glance is None:
        return routes
    ends = [mark.location for mark in end_marks(glance, 3)]
    # Each is repeated, since a frame leaves out its outermost few points.
    rows = np.repeat(ends, 2 * routes.locations.shape[1]).reshape(-1, routes.locations.shape[1])
    return replace(routes, locations=np.concatenate([routes.locations, rows], dtype=np.int32))


def label_sides(
    texts: Sequence[str],
    at: NDArray[np.float64],
    size: tuple[float, float],
    font_px: float,
    avoided: Iterable[NDArray[np.float64]] = (),
) -> list[Side | None]:
    """For marks at (n, 2) pixels from the top left, earlier ones first. None where there is no room.

    `avoided` are the (m, 2) middles of other things on the map, which no label covers.
    """
    taken = [np.array([point - 13, point + 13]) for point in avoided]
    sides: list[Side | None] = []
    for text, point in zip(texts, at, strict=True):
        ems = sum(1 if east_asian_width(each) == "W" else 0.62 if each.isupper() else 0.49 for each in text)
        box = font_px * np.array([ems + 0.8, 1.45])
        sides.append(None)
        # A mark right beside this one cannot be kept clear of.
        marks = [np.array([other - 5, other + 5]) for other in at if np.hypot(*(other - point)) > 2 * GAP_PX]
        # Outwards first, since a pattern's routes lie between its ends.
        outwards = point - at.mean(axis=0)
        for side in sorted(SIDES, key=lambda side: -outwards @ SIDES[side]):
            middle = point + SIDES[side] * (box + 2 * GAP_PX)
            low, high = middle - box / 2, middle + box / 2
            free = not any(((low < other[1]) & (high > other[0])).all() for other in taken + marks)
            if free and (low >= 0).all() and (high <= size).all():
                sides[-1] = side
                taken.append(np.array([low, high]))
                break
    return sides
