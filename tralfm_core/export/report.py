"""The report for stakeholders: one HTML file with no scripts, no outside requests and no object ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.factors.summaries import FactorSummary, route_texts, time_table
from tralfm_core.analysis.vehicles.grouping import Grouping
from tralfm_core.export.changes import changes_section
from tralfm_core.figures.cards import TEMPLATES, backdrop_style, card_style, cluster_card, factor_card
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.wording import (
    WHAT_PATTERNS_ARE,
    WHAT_PMI_IS,
    counted,
    data_sentence,
    headline_numbers,
    settings_rows,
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
        style=card_style() + backdrop_style(scene),
        simulated=model.dataset.simulated,
        credit=model.dataset.credit,
        is_map=scene.is_map,
        sentence=data_sentence(model),
        numbers=headline_numbers(model),
        what_patterns_are=WHAT_PATTERNS_ARE,
        what_pmi_is=WHAT_PMI_IS,
        pages=[_factor_page(scene, factor) for factor in factors],
        changes=changes_section(scene, factors, comparison) if comparison else "",
        verdict=verdict,
        clusters=clusters,
        settings=[*settings_rows(model.settings), ("Time zone", model.dataset.timezone)],
    )


def _factor_page(scene: Scene, factor: FactorSummary) -> dict[str, Any]:
    model, routes = scene.model, scene.leading_routes[factor.index]
    times = time_table(model, model.time_counts[:, factor.index]).nlargest(_LISTED, "probability")
    listed = 0 if scene.is_grid else _LISTED  # a cell's name tells a reader nothing
    return {
        "factor": factor,
        "small": factor_card(scene, factor),
        "large": factor_card(scene, factor, small=False),
        "times": list(zip(times["label"], times["probability"], strict=True)),
        "routes": list(zip(route_texts(model, routes), routes.probability, strict=True))[:listed],
    }
