"""A map as every page shows it: sized to the window, with the switch for tiles under it."""

from collections.abc import Callable
from copy import copy
from typing import Any

import pydeck
import streamlit as st

from pages.widgets.common.served import address_of
from pages.widgets.common.window import grown
from tralfm_core.figures.maps.basemap import basemap_host, basemap_style
from tralfm_core.figures.maps.decks import Size
from tralfm_core.figures.maps.geometry import FixedRows
from tralfm_core.figures.maps.scene import Scene

_MOST_SENT_BYTES = 20_000  # of a layer that does not change


def show_map(
    draw: Callable[[Size, bool], pydeck.Deck],
    size: Size,
    key: str,
    scene: Scene | None,
    fixed: bool = False,
    **options: Any,
) -> None:
    """`draw` takes the size and whether to use tiles. Follow it with `map_footer`."""
    size = size if fixed else grown(size)
    tiles = (scene is None or scene.takes_tiles) and st.session_state.get("tiles", False)
    drawn = copy(draw(size, tiles))
    drawn.layers = [_by_address(layer, f"{key}-{at}") for at, layer in enumerate(drawn.layers)]
    if tiles and _is_dark():
        drawn.map_style = basemap_style(dark=True)
    st.pydeck_chart(drawn, height=size[1], key=key, **options)


def _by_address(layer: pydeck.Layer, place: str) -> pydeck.Layer:
    rows = layer.data
    if isinstance(rows, FixedRows) and len(rows.json) > _MOST_SENT_BYTES:
        layer = copy(layer)
        layer.data = address_of(rows.json, "application/json", place)
    return layer


def map_footer(scene: Scene, caption: str = "") -> None:
    if not scene.is_map:
        caption += " With no coordinates, this is a diagram, not a map."
    elif missing := int((~scene.drawn).sum()):
        caption += f" Locations without coordinates ({missing:,}) and routes through them are not drawn."
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.caption(f"{caption} {scene.street_note}")
        if scene.takes_tiles:
            tiles_toggle()


def tiles_toggle() -> None:
    """Off until asked for, since tiles come from outside."""
    host = basemap_host(_is_dark())
    if host is None:
        return
    st.toggle(
        "Street map",
        st.session_state.get("tiles", False),
        key="tiles-switch",
        on_change=lambda: st.session_state.update(tiles=st.session_state["tiles-switch"]),
        help=f"Draws over an online map. Your browser then tells `{host}` which area you are looking at.",
    )


def _is_dark() -> bool:
    """As of the last run: the server is not told when a visitor switches."""
    return st.context.theme.type == "dark"
