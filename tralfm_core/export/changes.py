"""A comparison of two periods as a section of the report."""

from collections.abc import Sequence

import numpy as np

from tralfm_core.analysis.change.comparison import ALL, Comparison
from tralfm_core.analysis.change.sentences import (
    WHAT_SIGNIFICANT_IS,
    change_text,
    date_text,
    findings,
    interval_text,
    map_caption,
    method_text,
    period_text,
    rate_text,
    unusual_day_texts,
)
from tralfm_core.analysis.change.tables import change_order, changes_table, column_labels
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.figures.cards import TEMPLATES
from tralfm_core.figures.drawings import Window, data_uri, routes_drawing
from tralfm_core.figures.maps.changes import GAINED, LOST, RoadMap
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import GREEN

_LISTED_DAYS = 10


def changes_section(scene: Scene, factors: Sequence[FactorSummary], comparison: Comparison) -> str:
    table = changes_table(comparison, factors).assign(label=column_labels(factors))
    series = comparison.day_by_day
    unusual = unusual_day_texts(series, factors)
    days, totals = series.days[series.whole], series.counts[series.whole, ALL]
    maps = [
        (title, _map_drawing(RoadMap(scene, roads, unexplained)), map_caption(comparison, unexplained))
        for title, roads, unexplained in (
            ("Roads that gained and lost", comparison.roads, False),
            ("Unexplained trips", comparison.unexplained_roads, True),
        )
    ]
    return TEMPLATES.get_template("changes.html").render(
        periods=[period_text(comparison.before), period_text(comparison.after)],
        findings=findings(comparison, factors),
        caveats=comparison.caveats,
        method=f"{method_text(comparison)} {WHAT_SIGNIFICANT_IS}",
        maps=maps,
        rows=list(table.iloc[np.append(change_order(comparison), ALL)].itertuples()),
        bars=[
            (day - days[0], total / totals.max(), day in unusual)
            for day, total in zip(days, totals, strict=True)
        ],
        bar_labels=len(days) and (date_text(days[0]), rate_text(totals.max()), date_text(days[-1])),
        unusual=list(unusual.values())[:_LISTED_DAYS],
        colours={"gained": GAINED, "lost": LOST, "all": GREEN},
        rate=rate_text,
        change=change_text,
        interval=interval_text,
    )


def _map_drawing(roads: RoadMap) -> str:
    layers = (
        routes_drawing(roads.scene, each.routes, each.colour, Window(), 0.5 + 0.8 * each.weight)
        for each in roads.groups
    )
    return data_uri(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 3">{"".join(layers)}</svg>')
