"""The menu and the style round every page."""

import threading
from pathlib import Path

import streamlit as st

from pages.widgets.common.text import notice
from pages.widgets.common.window import watch_window
from tralfm_core.errors import TralfmError
from tralfm_core.figures.cards import card_style

_STATIC = Path(__file__).parent / "static"
_PAGES = ("overview", "factors", "changes", "vehicles", "predict", "data", "train", "evaluate")
_TITLES = {name: name.title() for name in _PAGES} | {"factors": "Patterns"}
_running = threading.local()


def page(name: str) -> str:
    """What `st.page_link` and `st.switch_page` take."""
    return f"pages/{name}.py"


def run_app() -> None:
    logo = str(_STATIC / "logo.svg")
    # Without icons: the browser would fetch a page's icon from Google, to put on its tab.
    pages = [
        st.Page(page(name), title=_TITLES[name], url_path="home" if name == _PAGES[0] else name)
        for name in _PAGES
    ]
    # The first page answers to / alone, yet people will type its name too.
    alias = st.Page(page(_PAGES[0]), title=pages[0].title, visibility="hidden")
    chosen = st.navigation([*pages, alias], position="top")
    st.set_page_config(f"{chosen.title} · TraLFM", logo, layout="wide")
    st.logo(logo)
    st.html(f"<style>{card_style()}{(_STATIC / 'style.css').read_text('utf-8')}</style>")
    watch_window()
    _running.framed = True
    try:
        chosen.run()
    except TralfmError as error:
        notice(str(error), "error")
    finally:
        _running.framed = False


def ensure_frame() -> None:
    """Each page's first call. Asked for a page before anything else, a new server runs it without app.py."""
    if not getattr(_running, "framed", False):
        run_app()
        st.stop()
