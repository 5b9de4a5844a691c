"""Cards, headline numbers and numbered titles."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pages.widgets.common.frame import page
from pages.widgets.common.panels import show_part
from pages.widgets.common.selection import link_to
from pages.widgets.common.served import address_of
from pages.widgets.common.store import OpenModel
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.figures.cards import Card, backdrop_style, factor_card, piece
from tralfm_core.figures.drawings import backdrop_drawing
from tralfm_core.figures.wording import stability_text

_FIRST_CARDS = 12


class _Html(str):
    """Streamlit searches plain text for indents, which is slow with a drawing in it."""

    def _repr_html_(self) -> str:
        return str(self)


def card_grid(opened: OpenModel) -> DeltaGenerator:
    drawing = opened.once("backdrop", lambda: backdrop_drawing(opened.scene).encode())
    st.html(f"<style>{backdrop_style(address_of(drawing, 'image/svg+xml', 'backdrop'))}</style>")
    return st.grid(6, min_column_width=270)


def show_card(grid: DeltaGenerator, card: Card, key: str, *stability: object) -> DeltaGenerator:
    """Add one link or button to what this returns, and the whole card will follow it."""
    box = grid.container(border=True, key=f"card-{key}", gap="xxsmall", height="stretch")
    box.html(_Html(piece("small", card, *stability)))
    return box


def factor_gallery(opened: OpenModel, factors: tuple[FactorSummary, ...], measuring: bool) -> None:
    def show(shown: Iterable[FactorSummary]) -> None:
        grid, address = card_grid(opened), link_to()
        for factor in shown:
            stability = stability_text(factor, measuring)
            show_card(grid, _card(opened, factor), f"factor-{factor.number}", factor, stability).page_link(
                page("factors"),
                label=f"**{factor.share:.1%}** of all traffic",
                icon=":material/arrow_forward:",
                icon_position="right",
                query_params=address | {"factor": str(factor.number)},
            )

    show(factors[:_FIRST_CARDS])
    if rest := factors[_FIRST_CARDS:]:
        show_part(lambda: show(rest) if st.toggle(f"Show all {len(factors)} patterns") else None)
    opened.prepare("cards", (partial(_card, opened, factor) for factor in rest))


def numbered_title(number: int, name: str, colour: str) -> None:
    st.html(piece("title", number, name, colour))


def show_numbers(pairs: Iterable[tuple[str, str]]) -> None:
    st.html(piece("numbers", pairs), width="content")


def _card(opened: OpenModel, factor: FactorSummary) -> Card:
    card = opened.once(("card", factor.number), lambda: factor_card(opened.scene, factor))
    return replace(card, name=factor.name)
