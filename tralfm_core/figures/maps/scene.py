"""What all the maps of one model share: where its locations are drawn, the frame, and the grey network."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.summaries import Routes, factor_routes
from tralfm_core.analysis.geography import (
    diagram_positions,
    has_map,
    main_transitions,
    model_transitions,
    transitions_of,
)
from tralfm_core.degrees import METRES_PER_DEGREE
from tralfm_core.figures.maps.city import (
    City,
    Line,
    StreetLabel,
    chained,
    city_of,
    sample_city,
    sample_streets,
    simplified,
    street_labels,
)
from tralfm_core.figures.maps.geometry import (
    FixedRows,
    Frame,
    Points,
    curves,
    fanned_out,
    midpoints,
    spaced,
    straight_steps,
    to_the_right,
)
from tralfm_core.model import FactorModel
from tralfm_core.places.streets.geometry import StreetGeometry
from tralfm_core.places.streets.routing import Router
from tralfm_core.places.streets.ways import OSM_CREDIT, SPEEDS_KMH

GRID_ROUTES, CAMERA_ROUTES = 150, 30
"""How many of a factor's sequences show its shape."""

_GRID_STEPS, _CAMERA_STEPS = 7000, 1500
# The busiest tenth of the network is drawn boldest: the share of the steps, the width in pixels, the opacity.
_NETWORK_TIERS = ((0.1, 1.8, 0.4), (0.35, 1.1, 0.3), (1.0, 0.7, 0.2))
_ARROWS_ACROSS = 22
_LANES, _LANES_ACROSS = 3, 165
_KERB_M = 20
_MARKERS_ACROSS = 48
_KEPT_FRAMES = 512


@dataclass(frozen=True, eq=False)
class Strokes:
    """Routes ready to draw, and arrowheads along them. Strengths run up to 1, for the likeliest route."""

    rows: NDArray[np.int64]  # (n,) of the routes; those through a location without coordinates are left out
    paths: list[Points]  # each (P, 2)
    strengths: NDArray[np.float64]  # (n,)
    arrows: Points  # (A, 2)
    arrow_angles: NDArray[np.float64]  # (A,)
    arrow_strengths: NDArray[np.float64]  # (A,)


class Scene:
    def __init__(self, model: FactorModel) -> None:
        self.model, self.locations = model, model.locations
        self.is_map = has_map(self.locations)
        self.is_grid = self.locations.cell_size_m is not None
        self.is_sample = model.dataset.simulated and self.is_map
        self.streets = model.dataset.streets if self.is_map else None
        self.default_routes = GRID_ROUTES if self.is_grid else CAMERA_ROUTES
        self.transitions = model_transitions(model)
        self.positions: Points = (
            np.column_stack([self.locations.lon, self.locations.lat])
            if self.is_map
            else diagram_positions(self.transitions, len(self.locations))
        )
        self.drawn: NDArray[np.bool_] = np.isfinite(self.positions.sum(axis=1))
        self._leading_strokes: dict[tuple[int, int], Strokes] = {}

    @property
    def takes_tiles(self) -> bool:
        return self.is_map and not self.is_sample

    @property
    def follows_likely_ways(self) -> bool:
        """Whether routes between cameras are drawn along streets, which the records do not show."""
        return not self.is_grid and (self.is_sample or self.streets is not None)

    @property
    def street_note(self) -> str:
        """What must be said beside a map that has streets."""
        likely = "Lines show the likely way between cameras." * self.follows_likely_ways
        credit = f"Streets {OSM_CREDIT}." if self.streets and self.streets.credit else ""
        return f"{likely} {credit}".strip()

    @cached_property
    def city(self) -> City | None:
        if self.is_sample:
            return sample_city()
        return city_of(self._geometry, self.frame) if self.streets else None

    @cached_property
    def router(self) -> Router | None:
        if self.follows_likely_ways or (self.streets and self.model.dataset.is_matched):
            return Router(self._geometry, self.locations)
        return None

    @cached_property
    def _geometry(self) -> StreetGeometry:
        return StreetGeometry(self.streets or sample_streets())

    def street_labels(self, frame: Frame, size: tuple[int, int]) -> list[StreetLabel]:
        if self.streets is None or self.is_sample:
            return []
        return self._street_labels(frame, size)

    @cached_property
    def _street_labels(self) -> Callable[[Frame, tuple[int, int]], list[StreetLabel]]:
        return lru_cache(_KEPT_FRAMES)(partial(street_labels, self._geometry, self._street_traffic))

    @cached_property
    def _street_traffic(self) -> NDArray[np.float64]:
        """(S,) how much the patterns use each segment. The class of road decides among the unused."""
        traffic = (SPEEDS_KMH / SPEEDS_KMH.max())[self._geometry.streets.classes] ** 2
        stops = np.concatenate([routes.locations for routes in self.leading_routes])
        for way in self.router.ways(transitions_of(stops, np.ones(len(stops))).ends) if self.router else ():
            if way:
                traffic[way.segments] += 1
        return traffic

    @cached_property
    def leading_routes(self) -> tuple[Routes, ...]:
        """Each factor's top sequences."""
        return tuple(factor_routes(self.model, index, self.default_routes) for index in range(self.model.k))

    def leading_strokes(self, index: int, lane: int) -> Strokes:
        """With few arrows, as several factors share the map."""
        key = index, lane % _LANES * self.follows_likely_ways
        if key not in self._leading_strokes:
            routes = self.leading_routes[index]
            self._leading_strokes[key] = self.strokes(routes, self.frame, _ARROWS_ACROSS // 2, lane)
        return self._leading_strokes[key]

    @cached_property
    def frame(self) -> Frame:
        """Where the patterns are, which on a grid is far less than where a taxi has ever been."""
        if not self.is_grid:
            return Frame.around(self.positions, trim=0.005 if self.is_map else 0)
        stops = np.concatenate([routes.locations for routes in self.leading_routes])
        # With many factors, one long trip out of town can fill a factor's top routes by itself.
        repeated = np.concatenate([routes.units for routes in self.leading_routes]) > 1
        return Frame.around(self.positions[stops[repeated] if repeated.any() else stops], trim=0.003)

    def frame_for(self, stops: NDArray[np.integer]) -> Frame:
        """A closer look at these locations, with enough of the city round them to tell where they are."""
        if not self.is_map or not self.drawn[stops].any():
            return self.frame
        return Frame.around(self.positions[stops], trim=0.005, margin=0.1).at_least(0.3 * self.frame.height)

    @cached_property
    def marker_positions(self) -> Points:
        """(L, 2) as `positions`, but with locations that would hide each other moved apart."""
        if self.is_grid:
            return self.router.kerbside(_KERB_M) if self.router else self.positions
        across = max(_MARKERS_ACROSS, 3 * len(self.locations) ** 0.5)
        return fanned_out(self.positions, self.frame.span / across, self.frame.lat)

    @cached_property
    def usual_step(self) -> float:
        """The median length of the busiest steps, in degrees of latitude."""
        ends = self.frame.offsets(self.positions[self.transitions.ends[:_GRID_STEPS]])
        lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        lengths = lengths[lengths > 0]
        return float(np.median(lengths)) if len(lengths) else self.frame.span

    @cached_property
    def network(self) -> list[tuple[list[Line], float, float]]:
        """The busiest transitions, without direction, in tiers: lines, width in pixels, opacity."""
        ends = self.transitions.ends
        if self.router:  # its streets are there already
            ends = ends[~self.router.on_street[ends].any(axis=1)] if self.is_grid else ends[:0]
        elif not self.is_grid:  # a missed detection makes a long step that is no road
            ends = ends[main_transitions(self.transitions, 2)]
        ends = np.sort(ends[self.drawn[ends].all(axis=1)][: 2 * _GRID_STEPS], axis=1)
        ends = ends[np.sort(np.unique(ends, axis=0, return_index=True)[1])]
        most = _GRID_STEPS if self.is_grid and not self.router else _CAMERA_STEPS
        lines = self.positions[ends[:most]].round(5).tolist()
        if self.city and not self.router:
            return [(FixedRows(lines[: most // 5]), 0.8, 0.16)]
        cuts = [0, *(round(share * len(lines)) for share, *_ in _NETWORK_TIERS)]
        # Sparse GPS points make steps that jump cells and pile up, so those are drawn fainter.
        cell = (self.locations.cell_size_m or np.inf) / METRES_PER_DEGREE
        shade = float(np.clip(1.2 * cell / self.usual_step, 0.35, 1))
        return [
            (FixedRows(chained(lines[cuts[at] : cuts[at + 1]])), width, round(shade * opacity, 2))
            for at, (_, width, opacity) in enumerate(_NETWORK_TIERS)
        ]

    def paths(self, stops: NDArray[np.integer], positions: Points | None = None) -> list[Points]:
        """A (P, 2) line through each row of (n, m) locations: along the streets, where there are any.

        Elsewhere cells are joined straight, and cameras by arcs. Lines end at the `positions`, if given.
        """
        points = (self.positions if positions is None else positions)[stops]
        if self.router is None or stops.shape[1] < 2:
            return list(points if self.is_grid else curves(points, self.frame.lat))
        steps = straight_steps(points)
        if not self.is_grid:
            arcs = curves(steps.reshape(-1, 2, 2), self.frame.lat)
            steps = arcs.reshape(*steps.shape[:2], *arcs.shape[1:])
        lines = [way.points for way in self.router.lines(stops, steps)]
        if positions is None:
            return lines
        return [np.vstack([row[0], line[1:-1], row[-1]]) for row, line in zip(points, lines, strict=True)]

    def strokes(
        self, routes: Routes, frame: Frame, arrows_across: int = _ARROWS_ACROSS, lane: int | None = None
    ) -> Strokes:
        """Likely ways lie beside their street, in a `lane`, which parts the directions and the patterns.

        On a grid, any lane just parts the directions.
        """
        lanes = (lane or 0) % _LANES + 0.55 if self.follows_likely_ways else self.is_grid and lane is not None
        aside = lanes * frame.span / _LANES_ACROSS

        def lines(through: NDArray[np.integer]) -> list[Points]:
            return to_the_right(self.paths(through), aside, frame.lat) if aside else self.paths(through)

        rows = np.flatnonzero(self.drawn[routes.locations].all(axis=1))
        stops, probability = routes.locations[rows], routes.probability[rows]
        best = probability.max(initial=1e-12)
        steps = transitions_of(stops, probability)
        middles, angles = midpoints(lines(steps.ends), frame.lat)
        kept = spaced(middles, frame.span / arrows_across, frame.lat)
        # An arrowhead must stand out from the widest route under it.
        under = (stops[:, :-1, None] == steps.ends[kept, 0]) & (stops[:, 1:, None] == steps.ends[kept, 1])
        widest = (under.any(axis=1) * probability[:, None]).max(axis=0, initial=0)
        strengths, arrow_strengths = probability / best, widest / best
        paths = simplified(lines(stops)) if self.router else lines(stops)
        return Strokes(rows, paths, strengths, middles[kept], angles[kept], arrow_strengths)
