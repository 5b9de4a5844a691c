"""The visitor's window: its size, which sets a map's zoom on the server, its Back button and its scripts."""

from pathlib import Path

import streamlit as st

from tralfm_core.figures.maps.decks import Size

_USUAL = (1280, 720)  # sizes in the pages are written for this window
_LARGEST = (1720, 1000)
_SMALLEST = (900, 720)
_SCRIPT = (Path(__file__).parent / "static" / "window.js").read_text("utf-8")
# Streamlit asks for these when it meets its first map or chart. By then they could have been loaded.
_BUNDLES = [
    file.name
    for element in ("DeckGlJsonChart", "PlotlyChart")
    for file in Path(st.__file__).parent.glob(f"static/static/js/{element}.*.js")
]


def watch_window() -> None:
    def resized() -> None:
        st.session_state["window-size"] = st.session_state["window"]["size"]

    watcher = st.components.v2.component("window_size", js=f"const bundles = {_BUNDLES}\n{_SCRIPT}")
    watcher(key="window", data=list(_window()), on_size_change=resized, height=0)


def grown(size: Size) -> Size:
    """A size for the usual window, made to suit the visitor's."""
    width, height = (
        min(max(*each[:2]), each[2]) for each in zip(_window(), _SMALLEST, _LARGEST, strict=True)
    )
    return round(size[0] * width / _USUAL[0]), size[1] + height - _USUAL[1]


def taller(height: int) -> int:
    """The same for a chart, which gains less from the room."""
    return height + round(0.6 * grown((0, 0))[1])


def _window() -> Size:
    width, height = st.session_state.get("window-size") or _USUAL
    return int(width), int(height)
