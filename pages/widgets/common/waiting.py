"""Work that takes longer than a click should. The page says so at once, and keeps what it shows meanwhile."""

from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st

from pages.widgets.common.store import OpenModel

T = TypeVar("T")
SIGN_CLASS = "tl-working"


def awaited(opened: OpenModel, key: Hashable, make: Callable[[], T], doing: str) -> T:
    """As `opened.once`. Streamlit's own spinner would show only after half a second."""
    sign = st.empty()
    if opened.has(key):
        return opened.once(key, make)
    sign.html(f'<div class="{SIGN_CLASS}" role="status">{doing}</div>')
    try:
        return opened.once(key, make)
    finally:
        sign.empty()
