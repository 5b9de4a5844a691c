"""A factor or a cluster as a card of HTML, for the pages and the report. Templates escape users' text."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from tralfm_core.analysis.factors.summaries import FactorSummary, Routes
from tralfm_core.figures.drawings import (
    Window,
    backdrop_drawing,
    data_uri,
    routes_drawing,
    time_drawing,
    window_on,
)
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import cluster_colour, factor_colour

if TYPE_CHECKING:  # every page imports this module, and only Vehicles needs SciPy's clustering
    from tralfm_core.analysis.vehicles.grouping import ClusterSummary

TEMPLATES = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
_SMALL_BOLDNESS = 1.7


@dataclass(frozen=True)
class Card:
    number: int
    name: str
    colour: str
    window: Window
    map_uri: str
    times_uri: str


def _card(
    scene: Scene, number: int, name: str, colour: str, routes: Routes, time_counts: NDArray, small: bool
) -> Card:
    window = window_on(scene, routes)
    drawing = routes_drawing(scene, routes, colour, window, _SMALL_BOLDNESS if small else 1.0)
    return Card(
        number,
        name,
        colour,
        window,
        data_uri(drawing),
        data_uri(time_drawing(time_counts, scene.model.days, colour)),
    )


def factor_card(scene: Scene, factor: FactorSummary, small: bool = True) -> Card:
    routes, times = scene.leading_routes[factor.index], scene.model.time_counts[:, factor.index]
    return _card(scene, factor.number, factor.name, factor_colour(factor.number), routes, times, small)


def cluster_card(scene: Scene, cluster: "ClusterSummary") -> Card:
    colour = cluster_colour(cluster.number)
    return _card(scene, cluster.number, cluster.name, colour, cluster.routes, cluster.time_counts, small=True)


def card_style() -> str:
    return TEMPLATES.get_template("cards.css").render()


def backdrop_style(scene: Scene) -> str:
    """Puts the city under every card's routes, while the page holds it only once."""
    return f'.tl-map {{ background-image: url("{data_uri(backdrop_drawing(scene))}"); }}'


def piece(name: str, *arguments: Any) -> str:
    """One of the macros in templates/cards.html."""
    return str(getattr(TEMPLATES.get_template("cards.html").module, name)(*arguments))
