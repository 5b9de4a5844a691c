"""Text that may hold a user's words. Streamlit's own elements would read them as Markdown."""

import re
from collections.abc import Iterable
from html import escape
from typing import Literal

import streamlit as st

Tone = Literal["info", "success", "warning", "error"]

# Messages name a choice in words and then as a command-line flag, which means nothing here.
_FLAGS = re.compile(r" \(--[a-z][^()]*\)")


def without_flags(text: str) -> str:
    return _FLAGS.sub("", text)


def say(text: str, quiet: bool = False) -> None:
    st.html(f'<div class="tl-text{" tl-quiet tl-small" * quiet}">{escape(text)}</div>')


def notice(text: str, tone: Tone = "info") -> None:
    role = "alert" if tone in ("warning", "error") else "status"
    st.html(f'<div class="tl-text tl-notice tl-{tone}" role="{role}">{escape(without_flags(text))}</div>')


def facts(pairs: Iterable[tuple[str, str]]) -> None:
    rows = (
        f'<dt>{escape(name)}</dt><dd class="tl-text">{escape(without_flags(value))}</dd>'
        for name, value in pairs
    )
    st.html(f'<dl class="tl-facts">{"".join(rows)}</dl>')


def heading(text: str) -> None:
    st.html(f'<b class="tl-text">{escape(text)}</b>')
