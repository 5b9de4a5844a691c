"""Charts of a dataset's trips, and of a model's training."""

from collections.abc import Sequence

import numpy as np

from tralfm_core.analysis.statistics import DatasetStatistics
from tralfm_core.calendars import WEEKDAYS
from tralfm_core.figures.charts.common import Chart, axis, chart
from tralfm_core.figures.theme import BLUE

_HEIGHT = 230
_SHOWN_SHARE = 0.995


def trips_by_hour(statistics: DatasetStatistics) -> Chart:
    hours = np.arange(len(statistics.by_hour_of_week))
    bars = {
        "type": "bar",
        "x": hours + 0.5,
        "y": statistics.by_hour_of_week,
        "marker": {"color": BLUE},
        "hovertext": [f"{WEEKDAYS[hour // 24]} {hour % 24:02d}:00" for hour in hours],
        "hovertemplate": "%{hovertext}<br>%{y:,} trips<extra></extra>",
    }
    days = {"tickvals": 12 + 24 * np.arange(7), "ticktext": [day[:3] for day in WEEKDAYS], "range": [0, 168]}
    return chart([bars], _HEIGHT, bargap=0, xaxis=axis("Hour of the week", **days), yaxis=axis("Trips begun"))


def trips_by_length(statistics: DatasetStatistics) -> Chart:
    """The few longest trips share the last bar, or they would squeeze the rest."""
    lengths, trips = np.array(statistics.by_length).T
    last = int(np.searchsorted(np.cumsum(trips), _SHOWN_SHARE * trips.sum()))
    texts = [f"{length:,}" for length in lengths[: last + 1]]
    texts[-1] += " or more" * (last + 1 < len(lengths))
    bars = {
        "type": "bar",
        "x": lengths[: last + 1],
        "y": [*trips[:last], trips[last:].sum()],
        "marker": {"color": BLUE},
        "hovertext": texts,
        "hovertemplate": "%{hovertext} locations<br>%{y:,} trips<extra></extra>",
    }
    whole = {"dtick": 1} if lengths[last] - lengths[0] < 8 else {}
    return chart([bars], _HEIGHT, xaxis=axis("Locations in the trip", **whole), yaxis=axis("Trips"))


def likelihood_chart(trace: Sequence[tuple[int, float]]) -> Chart:
    line = {
        "type": "scatter",
        "mode": "lines+markers",
        "x": [done for done, _ in trace],
        "y": [value for _, value in trace],
        "line": {"color": BLUE},
        "hovertemplate": "Iteration %{x}: %{y:,.0f}<extra></extra>",
    }
    return chart([line], 190, xaxis=axis("Iterations", rangemode="tozero"), yaxis=axis("Log-likelihood"))
