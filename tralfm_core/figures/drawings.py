"""Maps and time profiles as SVG, for cards and the report: a browser allows only a few pydeck maps a page."""

import base64
from collections.abc import Iterable
from html import escape
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tralfm_core.analysis.factors.summaries import Routes
from tralfm_core.figures.maps.city import AREAS, LINES
from tralfm_core.figures.maps.geometry import Frame, Points
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import GREY

_WIDTH, _HEIGHT = 1600, 1200
_LARGE_PX = (560, 420)  # as the report shows a large drawing
_CLOSEST = 3.0
_PROFILE_WIDTH, _PROFILE_HEIGHT, _PROFILE_GAP, _PROFILE_TEXT = 300, 64, 14, 15


def data_uri(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


class Window(NamedTuple):
    """The part of the backdrop that a drawing shows. `x` and `y` run from 0 to 1, as in CSS's positions."""

    zoom: float = 1.0
    x: float = 0.0
    y: float = 0.0


def window_on(scene: Scene, routes: Routes) -> Window:
    """On a grid, a pattern in the centre would be a dot in the frame that holds the road to the airport."""
    if not scene.is_grid or not len(routes):
        return Window()
    frame, whole = scene.frame_for(routes.locations), np.array([_WIDTH, _HEIGHT])
    zoom = frame.pixels_per_degree(*whole) / scene.frame.pixels_per_degree(*whole)
    if zoom < 1.2:
        return Window()
    zoom = min(zoom, _CLOSEST)
    corner = pixels(scene, [frame.lon, frame.lat]) - whole / zoom / 2
    return Window(round(zoom, 2), *np.clip(corner / (whole - whole / zoom), 0, 1).round(3).tolist())


def backdrop_drawing(scene: Scene) -> str:
    """This one lies under each of a model's drawings."""
    parts = []
    if scene.city:
        for kind, (colour, opacity) in AREAS.items():
            outline = _outline(scene, scene.city.shapes[kind])
            parts.append(f'<path d="{outline}" fill="{colour}" opacity="{opacity}"/>')
        boldness = 2.8 if scene.is_sample else 1.6  # real streets lie closer
        for kind, (colour, opacity, width) in LINES.items():
            parts.append(_stroke(scene, scene.city.shapes[kind], colour, boldness * width, opacity))
    if not scene.is_sample:
        boldness = 1.3 if scene.is_grid else 5
        parts += [
            _stroke(scene, steps, GREY, boldness * width, shade) for steps, width, shade in scene.network
        ]
    return _svg((0, 0, _WIDTH, _HEIGHT), parts)


def routes_drawing(scene: Scene, routes: Routes, colour: str, window: Window, boldness: float) -> str:
    strokes = scene.strokes(routes, scene.frame, arrows_across=round(16 * window.zoom / boldness))
    unit, widths = 2 * boldness / window.zoom, (2 + 5.5 * strokes.strengths).round()
    parts = [
        _stroke(scene, compress(strokes.paths, widths == each), colour, unit * each)
        for each in np.unique(widths)
    ]
    sizes = unit * (0.8 + 0.8 * strokes.arrow_strengths)
    for (x, y), angle, size in zip(pixels(scene, strokes.arrows), strokes.arrow_angles, sizes, strict=True):
        placing = f"translate({x} {y}) rotate({-angle:.0f}) scale({size:.1f})"
        parts.append(f'<path d="M9 0-7 7-4 0-7-7z" fill="{colour}" transform="{placing}"/>')
    width, height = _WIDTH / window.zoom, _HEIGHT / window.zoom
    box = (window.x * (_WIDTH - width), window.y * (_HEIGHT - height), width, height)
    return _svg(box, parts + (_street_names(scene, box) if boldness <= 1 else []))


def _street_names(scene: Scene, box: tuple[float, float, float, float]) -> list[str]:
    left, top, width, height = box
    scale = scene.frame.pixels_per_degree(_WIDTH, _HEIGHT)
    lon, lat = scene.frame.points_at(
        np.array([left + (width - _WIDTH) / 2, (_HEIGHT - height) / 2 - top]) / scale
    )
    size = round(width * 11 / _LARGE_PX[0])
    return [
        '<g transform="translate({} {}) rotate({})">'.format(*pixels(scene, label.at), -label.angle)
        + f"{_text(0, -0.7 * size, escape(label.text), size, 'middle')}</g>"
        for label in scene.street_labels(Frame(lon, lat, width / scale, height / scale), _LARGE_PX)
    ]


def time_drawing(counts: NDArray, covered: NDArray, colour: str) -> str:
    """Time-bin counts (B,) as bars for an average one of the weekdays and weekend days `covered`."""
    days = counts.reshape(2, -1) / covered[:, None]
    floor, width = _PROFILE_HEIGHT - _PROFILE_TEXT, (_PROFILE_WIDTH - _PROFILE_GAP) / 2
    step, parts = width / days.shape[1], []
    for left, name, day in zip((0, width + _PROFILE_GAP), ("Weekday", "Weekend"), days, strict=True):
        heights = floor * day / max(days.max(), 1e-9)
        bars = "".join(
            f"M{left + step * (at + 0.08):.1f} {floor}v{-height:.1f}h{step * 0.84:.1f}V{floor}"
            for at, height in enumerate(heights)
        )
        parts += [
            f'<path d="{bars}" fill="{colour}"/>',
            f'<path d="M{left} {floor}h{width}" stroke="{GREY}" opacity=".5"/>',
            _text(left, _PROFILE_HEIGHT - 3, "0", 11, "start"),
            _text(left + width / 2, _PROFILE_HEIGHT - 3, name, 11, "middle"),
            _text(left + width, _PROFILE_HEIGHT - 3, "24 h", 11, "end"),
        ]
    return _svg((0, 0, _PROFILE_WIDTH, _PROFILE_HEIGHT), parts)


def pixels(scene: Scene, points: ArrayLike) -> NDArray[np.int64]:
    scale = scene.frame.pixels_per_degree(_WIDTH, _HEIGHT)
    offsets = scene.frame.offsets(np.asarray(points, np.float64)) * [scale, -scale]
    return (offsets + np.array([_WIDTH, _HEIGHT]) / 2).round().astype(np.int64)


def _outline(scene: Scene, lines: Iterable[Points | list]) -> str:
    lines = list(lines)
    if not lines:
        return ""
    numbers = pixels(scene, np.concatenate(lines)).ravel().tolist()
    return "".join("M%d %d" + " %d %d" * (len(line) - 1) for line in lines) % tuple(numbers)


def _stroke(
    scene: Scene, lines: Iterable[Points | list], colour: str, width: float, opacity: float = 1
) -> str:
    return (
        f'<path d="{_outline(scene, lines)}" fill="none" stroke="{colour}" stroke-width="{width:.1f}" '
        f'opacity="{opacity}" stroke-linecap="round" stroke-linejoin="round"/>'
    )


def _text(x: float, y: float, text: str, size: int, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" font-size="{size}" text-anchor="{anchor}" fill="{GREY}">{text}</text>'


def _svg(box: tuple[float, ...], parts: list[str]) -> str:
    view = " ".join(f"{each:.1f}" for each in box)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{view}" '
        f'font-family="system-ui,sans-serif">{"".join(parts)}</svg>'
    )
