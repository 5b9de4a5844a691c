"""The parts of every pydeck map: layers, the backdrop, the view and the base map."""

import json
import math
from collections.abc import Iterable, Sequence
from copy import copy
from functools import cache
from typing import Any
from urllib.parse import quote

import pydeck
from pydantic_core import to_json
from pydeck.bindings.json_tools import default_serialize

from tralfm_core.degrees import east_scale
from tralfm_core.figures.maps.basemap import basemap_style
from tralfm_core.figures.maps.city import AREAS, LINES
from tralfm_core.figures.maps.geometry import FixedRows, Frame, Points
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import GREY, INK, PAPER, faded, rgba

Size = tuple[int, int]
"""The width and height in pixels that a frame is fitted to."""

_WORLD_PX = 512  # the Earth's width at zoom 0
_MOST_NAMED = 60
_FONT = "Source Sans, system-ui, sans-serif"
# A base map of one translucent sheet. Without any style, Streamlit would ask Carto for tiles.
_SHEET = {"id": "sheet", "type": "background", "paint": {"background-color": faded(GREY, 0.07)}}
_NO_TILES = "data:application/json," + quote(json.dumps({"version": 8, "sources": {}, "layers": [_SHEET]}))
_ARROWHEAD = "data:image/svg+xml," + quote(
    '<svg xmlns="http://www.w3.org/2000/svg" width="64" height="64"><path d="M62 32 8 58 20 32 8 6z"/></svg>'
)
_TOOLTIP = {
    "html": "{tip}",  # Streamlit escapes what it puts in
    "style": {"background": INK, "color": PAPER, "whiteSpace": "pre-line", "maxWidth": "340px"}
    | {"fontSize": "13px", "borderRadius": "6px", "padding": "6px 10px"},
}


class _CompactDeck(pydeck.Deck):
    def to_json(self) -> str:
        """pydeck indents its JSON, and Python's own writer is slow with so many coordinates."""
        layers = b"[%b]" % b",".join(_json_with(each, "data", _rows_json(each.data)) for each in self.layers)
        return _json_with(self, "layers", layers).decode()


def _rows_json(rows: Sequence[Any]) -> bytes:
    return rows.json if isinstance(rows, FixedRows) else to_json(rows)


def _json_with(part: pydeck.Deck | pydeck.Layer, key: str, written: bytes) -> bytes:
    """Its JSON, of which the value of one key is written already."""
    rest = {name: value for name, value in default_serialize(part).items() if name != key}
    return b'%b,"%b":%b}' % (to_json(rest, fallback=default_serialize)[:-1], key.encode(), written)


@cache
def _empty_deck() -> pydeck.Deck:
    """Maps are copies of it, as each new deck tries to import Jupyter's widgets."""
    controller = {"dragRotate": False, "touchRotate": False, "doubleClickZoom": False}
    return _CompactDeck([], map_style=None, tooltip=_TOOLTIP, controller=controller)


def literal(text: str) -> str:
    """deck.gl runs text that starts with @@ as an expression. A zero-width space in front prevents that."""
    return "\u200b" + text if text.startswith("@@") else text


def layer(kind: str, name: str, data: Sequence[Any], **properties: Any) -> pydeck.Layer:
    """As pydeck's, except that only the `get_` properties are read as expressions."""
    accessors = {key: value for key, value in properties.items() if key.startswith("get_")}
    made = pydeck.Layer(kind, data, id=name, **accessors)
    vars(made).update({key: value for key, value in properties.items() if key not in accessors})
    return made


def lines(name: str, data: Sequence[Any], colour: Any, width: Any, path: str, **more: Any) -> pydeck.Layer:
    style = {"width_units": "pixels", "cap_rounded": True, "joint_rounded": True} | more
    return layer("PathLayer", name, data, get_path=path, get_color=colour, get_width=width, **style)


def dots(name: str, data: Sequence[Any], colour: Any, radius: Any, at: str, **more: Any) -> pydeck.Layer:
    style = {"radius_units": "pixels", "line_width_units": "pixels"} | more
    return layer(
        "ScatterplotLayer", name, data, get_position=at, get_fill_color=colour, get_radius=radius, **style
    )


def arrowheads(name: str, points: Points, angles: Points, sizes: Points, colour: Any) -> pydeck.Layer:
    rows = zip(points.round(6).tolist(), angles.round().tolist(), sizes.round(1).tolist(), strict=True)
    return layer(
        "IconLayer",
        name,
        [{"at": at, "angle": angle, "size": size} for at, angle, size in rows],
        get_position="at",
        get_angle="angle",
        get_size="size",
        get_color=colour,
        get_icon="'head'",
        icon_atlas=_ARROWHEAD,
        icon_mapping={"head": {"x": 0, "y": 0, "width": 64, "height": 64, "mask": True}},
        billboard=False,
    )


def labels(name: str, placed: Iterable[tuple[str, Any]], colour: Any, size: int, **more: Any) -> pydeck.Layer:
    data = [{"text": literal(text), "at": at} for text, at in placed]
    style = {"character_set": "auto", "font_family": _FONT, "font_weight": 600} | more
    return layer(
        "TextLayer", name, data, get_text="text", get_position="at", get_color=colour, get_size=size, **style
    )


def backdrop(scene: Scene) -> list[pydeck.Layer]:
    layers = []
    if scene.city:
        for kind, fill in AREAS.items():
            shapes = scene.city.shapes[kind]
            layers.append(
                layer("SolidPolygonLayer", kind, shapes, get_polygon="-", get_fill_color=rgba(*fill))
            )
        for kind, (colour, opacity, width) in LINES.items():
            layers.append(lines(kind, scene.city.shapes[kind], rgba(colour, opacity), width, "-"))
    for tier, (steps, width, opacity) in enumerate(scene.network):
        layers.append(lines(f"network-{tier}", steps, rgba(GREY, opacity), width, "-", cap_rounded=False))
    return layers


def place_names(scene: Scene, positions: Points) -> list[pydeck.Layer]:
    """The sample city's districts, or the nodes of a diagram that has room for their names."""
    if scene.city:
        return [labels("places", scene.city.places.items(), rgba(GREY), 12, get_pixel_offset=[0, -12])]
    if scene.is_map or len(scene.locations) > _MOST_NAMED:
        return []
    named = zip(scene.locations.names, positions.round(6).tolist(), strict=True)
    return [labels("places", named, rgba(GREY), 12, get_pixel_offset=[0, -15])]


def street_names(scene: Scene, frame: Frame, size: Size) -> list[pydeck.Layer]:
    found = scene.street_labels(frame, size)
    if not found:
        return []
    names = labels(
        "street-names",
        ((each.text, each.at) for each in found),
        rgba(GREY),
        11,
        get_angle="angle",
        get_pixel_offset="offset",
    )
    for row, each in zip(names.data, found, strict=True):
        turn = math.radians(each.angle)  # beside the street, clear of a route on it
        row |= {"angle": each.angle, "offset": [round(-12 * math.sin(turn)), round(-12 * math.cos(turn))]}
    return [names]


def view_of(frame: Frame, size: Size) -> pydeck.ViewState:
    world_px = frame.pixels_per_degree(*size) * east_scale(frame.lat) * 360
    zoom = round(math.log2(world_px / _WORLD_PX), 2)
    return pydeck.ViewState(longitude=round(frame.lon, 5), latitude=round(frame.lat, 5), zoom=zoom)


def deck(layers: list[pydeck.Layer], frame: Frame, size: Size, tiles: bool = False) -> pydeck.Deck:
    """With `tiles` the browser fetches the basemap. Without, it fetches nothing."""
    made = copy(_empty_deck())
    made.layers, made.initial_view_state = layers, view_of(frame, size)
    made.map_style = (tiles and basemap_style()) or _NO_TILES
    return made
