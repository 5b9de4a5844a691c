"""The findings that Overview opens with, each a link to its pattern."""

from collections.abc import Sequence

import streamlit as st

from pages.widgets.common.frame import page
from pages.widgets.common.selection import link_to
from pages.widgets.common.store import OpenModel
from pages.widgets.common.text import notice
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.figures.cards import piece
from tralfm_core.figures.findings import findings
from tralfm_core.figures.theme import factor_colour
from tralfm_core.figures.wording import no_findings_sentence


def show_findings(opened: OpenModel, factors: Sequence[FactorSummary], measuring: bool) -> None:
    found = opened.once(("findings", *factors), lambda: findings(opened.model, factors))
    if not found:
        notice(no_findings_sentence(factors, measuring))
        return
    for at, (column, finding) in enumerate(zip(st.columns(len(found), gap="xsmall"), found, strict=True)):
        factor, kind = finding.factor, "card-finding" if finding.factor else "finding"
        box = column.container(border=True, key=f"{kind}-{at}", gap=None, height="stretch")
        box.html(piece("finding", finding, factor and factor_colour(factor.number)))
        if factor:
            link = link_to(factor=factor.number)
            box.page_link(page("factors"), label=f"Open pattern {factor.number}", query_params=link)
