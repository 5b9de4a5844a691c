"""The report for stakeholders: one HTML file with no scripts, no outside requests and no object ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.factors.glance import glance_of
from tralfm_core.analysis.factors.summaries import FactorSummary, route_texts
from tralfm_core.analysis.vehicles.grouping import Grouping
from tralfm_core.export.changes import changes_section
from tralfm_core.figures.cards import TEMPLATES, backdrop_style, card_style, cluster_card, factor_card
from tralfm_core.figures.drawings import backdrop_drawing, data_uri
from tralfm_core.figures.findings import findings
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import factor_colour
from tralfm_core.figures.wording import (
    HOW_TO_READ_CARDS,
    HOW_TRIPS_COUNT,
    WHAT_PATTERNS_ARE,
    WHAT_PMI_IS,
    WHAT_STABILITY_IS,
    counted,
    credits,
    data_sentence,
    glance_numbers,
    glance_rows,
    headline_numbers,
    no_findings_sentence,
    settings_rows,
    stability_text,
)

_LISTED, _LEADING = 5, 3


def report_html(
    scene: Scene,
    factors: Sequence[FactorSummary],
    title: str,
    grouping: Grouping | None,
    comparison: Comparison | None = None,
) -> str:
    model, verdict = scene.model, "There are too few vehicles to sort into groups."
    if not model.dataset.has_vehicles:
        verdict = "The trips have no vehicle ids."
    if grouping:
        verdict = (
            f"The {counted(len(grouping.clusters.objects), 'vehicle')} with at least "
            f"{counted(grouping.min_trips, 'trip')} are grouped by the patterns that they drive. "
            f"{grouping.clusters.suggestion.explanation}"
        )
    clusters = [
        (each, cluster_card(scene, each), [factors[index] for index in np.argsort(-each.profile)[:_LEADING]])
        for each in (grouping.summaries if grouping else ())
    ]
    return TEMPLATES.get_template("report.html").render(
        title=title,
        style=card_style() + backdrop_style(data_uri(backdrop_drawing(scene))),
        simulated=model.dataset.simulated,
        credits=[*credits(model), scene.street_note],
        is_map=scene.is_map,
        sentence=data_sentence(model),
        numbers=headline_numbers(model),
        what_patterns_are=WHAT_PATTERNS_ARE,
        findings=[
            (each, each.factor and factor_colour(each.factor.number)) for each in findings(model, factors)
        ],
        no_findings=no_findings_sentence(factors),
        how_to_read_cards=HOW_TO_READ_CARDS,
        explanations=[WHAT_STABILITY_IS, HOW_TRIPS_COUNT, WHAT_PMI_IS],
        pages=[_factor_page(scene, factor) for factor in factors],
        changes=changes_section(scene, factors, comparison) if comparison else "",
        verdict=verdict,
        clusters=clusters,
        settings=[*settings_rows(model.settings, model.habits), ("Time zone", model.dataset.timezone)],
    )


def _factor_page(scene: Scene, factor: FactorSummary) -> dict[str, Any]:
    routes, glance = scene.leading_routes[factor.index], glance_of(scene.model, factor.index)
    # A few cells in a row tell a reader less than the main route does.
    listed = 0 if scene.is_grid and not scene.model.dataset.is_matched else _LISTED
    sequences = pd.Series(routes.probability).groupby(route_texts(scene.model, routes)).sum()
    return {
        "factor": factor,
        "small": factor_card(scene, factor),
        "large": factor_card(scene, factor, small=False),
        "stability": stability_text(factor),
        "numbers": glance_numbers(factor, glance),
        "facts": glance_rows(glance) if glance else [],
        "routes": list(sequences.nlargest(listed).items()),
    }
