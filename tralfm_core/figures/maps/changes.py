"""Maps of the roads that gained and lost traffic, and of the trips that fit no pattern."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
import pydeck
from numpy.typing import NDArray

from tralfm_core.analysis.change.roads import RoadChanges
from tralfm_core.analysis.change.sentences import change_text, rate_text
from tralfm_core.analysis.factors.summaries import Routes
from tralfm_core.dataset import Locations
from tralfm_core.figures.maps.decks import Size, backdrop, deck, street_names
from tralfm_core.figures.maps.geometry import Frame
from tralfm_core.figures.maps.routes import landmarks, route_layers
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.maps.trip_ends import with_area_names
from tralfm_core.figures.theme import BLUE, GREY, PALETTE, VERMILION

GAINED, LOST, UNEXPLAINED_COLOUR = VERMILION, BLUE, PALETTE[6]
_MOST_ON_GRIDS, _MOST_BETWEEN_CAMERAS = 600, 60


@dataclass(frozen=True, eq=False)
class RoadGroup:
    """Roads of one colour. `weight` is that of the widest, from 0 to 1."""

    colour: str
    routes: Routes
    weight: float
    tips: list[str]


class RoadMap:
    """What the page's map and the report's drawing both show."""

    def __init__(self, scene: Scene, roads: RoadChanges, unexplained: bool) -> None:
        self.scene = scene = _reaching(scene, roads.locations)
        rates, gains, clear = roads.passages, roads.gains, roads.passages.significant
        if unexplained:
            sizes, groups = (
                rates.after,
                [(GREY, ~clear | (gains < 0)), (UNEXPLAINED_COLOUR, clear & (gains > 0))],
            )
        else:
            sizes, groups = abs(gains) * clear, [(LOST, gains < 0), (GAINED, gains > 0)]
        sizes = sizes * scene.drawn[roads.ends].all(axis=1)
        most = min(_MOST_ON_GRIDS if scene.is_grid else _MOST_BETWEEN_CAMERAS, np.count_nonzero(sizes))
        shown = np.argsort(-sizes, kind="stable")[:most]
        self.groups = [
            _group(roads, rows, sizes, colour)
            for colour, members in groups
            if len(rows := shown[members[shown]])
        ]
        stops = roads.ends[shown]
        closer = scene.is_grid and len(stops) and scene.frame.holds(scene.positions[stops]).mean() < 0.85
        self.frame: Frame = (
            scene.frame_for(stops) if closer or (len(stops) and not unexplained) else scene.frame
        )

    def deck(self, size: Size, tiles: bool = False) -> pydeck.Deck:
        layers = [*backdrop(self.scene), *street_names(self.scene, self.frame, size)]
        for place, group in enumerate(self.groups):
            strokes = self.scene.strokes(group.routes, self.frame, arrows_across=14)
            widths, heads = group.weight * strokes.strengths, group.weight * strokes.arrow_strengths
            strokes = replace(strokes, strengths=widths, arrow_strengths=heads)
            layers += route_layers(f"roads-{place}", strokes, group.tips, group.colour)
        drawn = deck([*layers, *landmarks(self.scene)], self.frame, size, tiles)
        return with_area_names(drawn, self.scene, size) if self.frame == self.scene.frame else drawn


def _group(roads: RoadChanges, rows: NDArray[np.int64], sizes: NDArray[np.float64], colour: str) -> RoadGroup:
    tips = [
        f"{roads.names[row]}\n{rate_text(before)} a day before, {rate_text(after)} after "
        f"({change_text(before, after)})"
        for row, before, after in zip(
            rows, roads.passages.before[rows], roads.passages.after[rows], strict=True
        )
    ]
    ones = np.ones(len(rows), np.int64)
    routes = Routes(roads.ends[rows].astype(np.int32), ones, sizes[rows], np.ones(len(rows)))
    return RoadGroup(colour, routes, float(sizes[rows].max() / sizes.max()), tips)


def _reaching(scene: Scene, locations: Locations) -> Scene:
    """The scene with the locations that follow the model's own. A diagram has no place for them."""
    if len(locations) == len(scene.locations):
        return scene
    wider, new = copy(scene), locations.points[len(scene.locations) :]
    wider.locations = locations
    wider.positions = np.concatenate([scene.positions, new if scene.is_map else new * np.nan])
    wider.drawn = np.isfinite(wider.positions.sum(axis=1))
    vars(wider).pop("router", None)  # it is made again, for all these locations
    return wider
