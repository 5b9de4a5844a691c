"""A factor or a cluster as a card of HTML, for the pages and the report. Templates escape users' text."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from tralfm_core.analysis.factors.glance import Glance, glance_of
from tralfm_core.analysis.factors.summaries import FactorSummary, Routes
from tralfm_core.figures.drawings import (
    Window,
    data_uri,
    pixels,
    routes_drawing,
    time_drawing,
    window_on,
)
from tralfm_core.figures.maps.labelling import Placing, end_marks, place_labels, whole_routes
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import cluster_colour, factor_colour
from tralfm_core.figures.wording import length_and_duration, volume_text

if TYPE_CHECKING:  # every page imports this module, and only Vehicles needs SciPy's clustering
    from tralfm_core.analysis.vehicles.grouping import ClusterSummary

TEMPLATES = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
_SMALL_BOLDNESS = 1.7
_ROUTE_CHARACTERS = 125  # three lines
_SMALL_MAP_PX, _LARGE_MAP_PX, _PIN_FONT_PX = (250, 188), (560, 420), 12  # as cards.css usually makes them


@dataclass(frozen=True)
class Pin:
    """A trip end on a card's map."""

    left: float  # per cent of the map
    top: float
    role: str
    text: str
    label: Placing


@dataclass(frozen=True)
class Card:
    number: int
    name: str
    colour: str
    window: Window
    map_uri: str
    times_uri: str
    pins: tuple[Pin, ...] = ()
    figures: tuple[str, ...] = ()  # such as "310 trips a day" and "12 km in 18 min"
    route: tuple[str, ...] = ()


def _card(
    scene: Scene,
    number: int,
    name: str,
    colour: str,
    routes: Routes,
    time_counts: NDArray,
    window: Window,
    small: bool,
) -> Card:
    drawing = routes_drawing(scene, routes, colour, window, _SMALL_BOLDNESS if small else 1.0)
    times = time_drawing(time_counts, scene.model.days, colour)
    return Card(number, name, colour, window, data_uri(drawing), data_uri(times))


def factor_card(scene: Scene, factor: FactorSummary, small: bool = True) -> Card:
    routes, times = whole_routes(scene, factor.index), scene.model.time_counts[:, factor.index]
    window, colour = window_on(scene, routes), factor_colour(factor.number)
    card = _card(scene, factor.number, factor.name, colour, routes, times, window, small)
    glance = glance_of(scene.model, factor.index)
    if glance is None:
        return card
    figures = (
        volume_text(glance.figures),
        length_and_duration(glance.figures.km, glance.figures.minutes),
    )
    return replace(
        card,
        pins=_pins(scene, glance, window, small),
        figures=figures,
        route=_shortened(glance.route) if small else glance.route,
    )


def cluster_card(scene: Scene, cluster: "ClusterSummary") -> Card:
    colour, window = cluster_colour(cluster.number), window_on(scene, cluster.routes)
    return _card(
        scene, cluster.number, cluster.name, colour, cluster.routes, cluster.time_counts, window, True
    )


def _shortened(route: tuple[str, ...]) -> tuple[str, ...]:
    """The ends, and as many of the names between them as fit under a small map, evenly spread."""
    for count in range(len(route), 2, -1):
        names = tuple(route[round(at)] for at in np.linspace(0, len(route) - 1, count))
        if sum(len(name) + 3 + sum(map(str.isupper, name)) / 3 for name in names) <= _ROUTE_CHARACTERS:
            return names
    return route[:: max(len(route) - 1, 1)]


def _pins(scene: Scene, glance: Glance, window: Window, small: bool) -> tuple[Pin, ...]:
    marks = [mark for mark in end_marks(glance, 2 if small else 5) if scene.drawn[mark.location]]
    whole = 2 * pixels(scene, [scene.frame.lon, scene.frame.lat])
    at = pixels(scene, scene.positions[[mark.location for mark in marks]]) / whole
    at = at * window.zoom - np.array([window.x, window.y]) * (window.zoom - 1)
    shown = ((at > 0.01) & (at < 0.99)).all(axis=1)
    marks, at, size = list(compress(marks, shown)), at[shown], _SMALL_MAP_PX if small else _LARGE_MAP_PX
    placings = place_labels([mark.text for mark in marks], at * size, size, _PIN_FONT_PX)
    return tuple(
        Pin(left, top, mark.role, mark.text, placing)
        for mark, (left, top), placing in zip(marks, (100 * at).round(1).tolist(), placings, strict=True)
        if placing
    )


def card_style() -> str:
    return TEMPLATES.get_template("cards.css").render()


def backdrop_style(address: str) -> str:
    """Puts the `backdrop_drawing` at this address under every card's routes."""
    return f'.tl-map {{ background-image: url("{address}"); }}'


def piece(name: str, *arguments: Any) -> str:
    """One of the macros in templates/cards.html."""
    return str(getattr(TEMPLATES.get_template("cards.html").module, name)(*arguments))
