"""Maps of routes: one group's, several patterns' at a time of the week, and a file's points before import."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pydeck

from tralfm_core.analysis.factors.summaries import FactorSummary, Routes, route_texts
from tralfm_core.figures.maps.decks import (
    Size,
    arrowheads,
    backdrop,
    deck,
    dots,
    labels,
    lines,
    literal,
    place_names,
    street_names,
)
from tralfm_core.figures.maps.geometry import Frame, rounded
from tralfm_core.figures.maps.scene import Scene, Strokes
from tralfm_core.figures.theme import BLUE, GREY, INK, PAPER, factor_colour, rgba

_THINNEST_PX, _WIDEST_PX = 1.3, 6.0
_HIGHLIGHT = [255, 214, 10, 255]


def routes_map(
    scene: Scene, routes: Routes, colour: str, frame: Frame, size: Size, tiles: bool = False
) -> pydeck.Deck:
    """Width follows probability, and arrowheads show the direction."""
    figures = (each.tolist() for each in (routes.probability, routes.units, routes.lift))
    rows = enumerate(zip(route_texts(scene.model, routes), *figures, strict=True), 1)
    tips = [
        f"{text}\nRank {rank} · probability {probability:.2%} · {units:,} passages · lift {lift:.1f}"
        for rank, (text, probability, units, lift) in rows
    ]
    drawn = route_layers("routes", scene.strokes(routes, frame), tips, colour)
    return deck(
        [*backdrop(scene), *street_names(scene, frame, size), *drawn, *landmarks(scene)], frame, size, tiles
    )


def routes_frame(scene: Scene, usual: Sequence[Routes], shown: Routes) -> Frame:
    """The frame of the `usual` routes, so that the map holds still, unless many of those shown leave it."""
    held = np.concatenate([routes.locations for routes in usual])
    frame, stops = scene.frame_for(held), shown.locations[scene.drawn[shown.locations]]
    if not len(stops) or frame.holds(scene.positions[stops]).mean() >= 0.85:
        return frame
    return scene.frame_for(np.concatenate([held, shown.locations]))


def activity_map(
    scene: Scene, active: Sequence[tuple[FactorSummary, float]], size: Size, tiles: bool = False
) -> pydeck.Deck:
    """Each factor comes with its share of the traffic at that time, largest first, which sets its weight."""
    layers: list[pydeck.Layer] = []
    badges: list[dict[str, Any]] = []
    for lane, (factor, share) in enumerate(active):
        routes, colour = scene.leading_routes[factor.index], factor_colour(factor.number)
        strokes, weight = scene.leading_strokes(factor.index, lane), share / active[0][1]
        # Square roots keep the lesser patterns in sight.
        widths, heads = np.sqrt(weight * strokes.strengths), np.sqrt(weight * strokes.arrow_strengths)
        strokes = replace(strokes, strengths=widths, arrow_strengths=heads)
        tips = [f"{factor.label}\n{share:.0%} of the traffic at this time"] * len(routes)
        layers[:0] = route_layers(f"factor-{factor.number}", strokes, tips, colour)  # the busiest is on top
        taken = np.array([badge["at"] for badge in badges]).reshape(-1, 2)
        for at in strokes.arrows:
            if (abs(taken - at).max(axis=1) > scene.frame.span / 12).all():
                badges.append({"at": at.tolist(), "colour": rgba(colour), "text": str(factor.number)})
                break
    numbers = [(str(badge["text"]), badge["at"]) for badge in badges]
    rim = {"stroked": True, "get_line_color": "colour", "get_line_width": 3}
    layers += [*landmarks(scene), dots("badges", badges, rgba(PAPER), 11, "at", **rim)]
    return deck(
        [
            *backdrop(scene),
            *street_names(scene, scene.frame, size),
            *layers,
            labels("numbers", numbers, rgba(INK), 13),
        ],
        scene.frame,
        size,
        tiles,
    )


def points_map(lon: Sequence[float], lat: Sequence[float], size: Size, tiles: bool = False) -> pydeck.Deck:
    points = np.column_stack([lon, lat])
    few = len(points) < 1000
    drawn = dots("points", points.round(5).tolist(), rgba(BLUE, 0.9 if few else 0.5), 4 if few else 1.8, "-")
    return deck([drawn], Frame.around(points, trim=0.01), size, tiles)


def route_layers(name: str, strokes: Strokes, tips: Sequence[str], colour: str) -> list[pydeck.Layer]:
    widths, paths = _widths_px(strokes.strengths), rounded(strokes.paths)
    rows = zip(paths, widths.round(1).tolist(), strokes.rows.tolist(), strict=True)
    data = [{"path": path, "width": width, "tip": literal(tips[row])} for path, width, row in rows]
    data.sort(key=lambda row: -row["width"])  # the widest lie underneath, so that each can be pointed at
    pointing = {"pickable": True, "auto_highlight": True, "highlight_color": _HIGHLIGHT}
    heads = 10 + 2 * _widths_px(strokes.arrow_strengths)
    return [
        lines(name, data, rgba(colour, 0.92), "width", "path", **pointing),
        arrowheads(f"{name}-arrows", strokes.arrows, strokes.arrow_angles, heads, rgba(colour)),
    ]


def _widths_px(strengths: np.ndarray) -> np.ndarray:
    return _THINNEST_PX + (_WIDEST_PX - _THINNEST_PX) * strengths


def landmarks(scene: Scene) -> list[pydeck.Layer]:
    """Cameras as small rings that tell their names, and whatever names the scene has room for."""
    if scene.is_grid:
        return place_names(scene, scene.positions)
    codes = np.flatnonzero(scene.drawn)
    named = zip(scene.positions[codes].round(5).tolist(), scene.locations.names[codes], strict=True)
    data = [{"at": at, "tip": literal(name)} for at, name in named]
    rim = {"stroked": True, "get_line_color": rgba(GREY), "get_line_width": 1, "pickable": True}
    radius = 2.2 if scene.is_map else 4
    return [dots("cameras", data, rgba(PAPER), radius, "at", **rim), *place_names(scene, scene.positions)]
