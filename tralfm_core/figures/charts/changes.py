"""Charts of a comparison: the patterns that changed, their hours, and their trips day by day."""

from collections.abc import Mapping, Sequence
from textwrap import wrap
from typing import Any

import numpy as np

from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.change.sentences import change_text, interval_text, rate_text
from tralfm_core.analysis.change.tables import change_order
from tralfm_core.figures.charts.common import Chart, axis, chart, plain
from tralfm_core.figures.maps.changes import GAINED, LOST
from tralfm_core.figures.theme import GREY, faded

_ROW_PX = 44
_HALF_DAY = np.timedelta64(12, "h")


def changes_chart(comparison: Comparison, labels: Sequence[str], height: int) -> Chart:
    """As many of the largest changes as the height has room for, each under its name."""
    trips = comparison.trips
    shown = change_order(comparison)[: max((height - 44) // _ROW_PX, 1)]
    before, after, low, high, clear = (
        each[shown] for each in (trips.before, trips.after, trips.low, trips.high, trips.significant)
    )
    gains, rows = after - before, list(range(len(shown)))
    with np.errstate(invalid="ignore"):
        reach = np.nan_to_num([after - before * low, before * high - after], posinf=0) * (before > 0)
    span = 1.05 * max(min((abs(gains) + reach.max(axis=0)).max(), 4 * abs(gains).max()), 1)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": gains,
        "y": rows,
        "width": 0.34,
        "marker": {
            "color": np.where(clear, np.where(gains > 0, GAINED, LOST), faded(GREY, 0.45)).tolist(),
            "cornerradius": 3,
        },
        "error_x": {"arrayminus": reach[0], "array": reach[1], "color": GREY, "thickness": 1.3, "width": 3},
        "hovertext": [
            f"{plain(labels[column])}<br>{interval_text(low[row], high[row])}: "
            f"{'more than' if clear[row] else 'within what'} days vary"
            for row, column in enumerate(shown)
        ],
        "hoverinfo": "text",
    }
    above = {"xref": "paper", "yanchor": "bottom", "showarrow": False, "borderpad": 0}
    notes: list[dict[str, Any]] = []
    for row, column in enumerate(shown):
        change = change_text(before[row], after[row])
        change = f"<b>{change}</b>" if clear[row] else change
        figures = f"{rate_text(before[row])} → {rate_text(after[row])}  {change}"
        notes += [
            above | {"x": 0, "xanchor": "left", "y": row - 0.18, "text": plain(labels[column], 68)},
            above | {"x": 1, "xanchor": "right", "y": row - 0.18, "text": figures},
        ]
    zero = {"type": "line", "x0": 0, "x1": 0, "line": {"color": GREY, "width": 1}}
    return chart(
        [bars],
        _ROW_PX * len(rows) + 50,
        xaxis=axis(
            "Change in trips a day", range=[-span, span], zeroline=False, showgrid=False, tickformat=",~r"
        ),
        yaxis=axis(visible=False, range=[len(rows) - 0.65, -0.7]),
        annotations=notes,
        shapes=[zero | {"y0": row - 0.22, "y1": row + 0.26} for row in rows],
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
    )


def hours_chart(comparison: Comparison, column: int, colour: str, height: int) -> Chart:
    before, after = comparison.hourly[:, column]
    shared = {"type": "scatter", "mode": "lines", "x": np.arange(25), "hovertemplate": "%{y:,.1f}"}
    traces = [
        shared
        | {
            "name": "Before",
            "y": np.append(before, before[-1]),
            "fill": "tozeroy",
            "fillcolor": faded(GREY, 0.3),
        }
        | {"line": {"shape": "hv", "width": 0, "color": GREY}},
        shared
        | {
            "name": "After",
            "y": np.append(after, after[-1]),
            "line": {"shape": "hv", "width": 2.5, "color": colour},
        },
    ]
    hours = axis("Hour of the start", tickvals=np.arange(0, 25, 3), range=[0, 24], showgrid=False)
    return chart(
        traces, height, xaxis=hours, yaxis=axis("Trips an hour", rangemode="tozero"), hovermode="x unified"
    )


def days_chart(
    comparison: Comparison, column: int, colour: str, marked: Mapping[int, str], height: int
) -> Chart:
    """A bar for each whole day, so that a day without data is a gap. `marked` holds a sentence by day."""
    series = comparison.day_by_day
    days, counts, usual = (
        each[series.whole] for each in (series.days, series.counts[:, column], series.usual[:, column])
    )
    dates, stands_out = days.astype("datetime64[D]").astype(str), np.isin(days, list(marked))
    bars = {
        "type": "bar",
        "name": "Trips",
        "x": dates,
        "y": counts,
        "width": 0.8 * 86_400_000,
        "marker": {"color": colour},
        "hovertemplate": "%{x|%A %-d %B %Y}<br>%{y:,} trips<extra></extra>",
        "showlegend": False,
    }
    dashes = {
        "type": "scatter",
        "mode": "markers",
        "name": "Usual on like days",
        "x": dates,
        "y": usual,
        "marker": {
            "symbol": "line-ew",
            "size": 9 if len(days) < 70 else 2,
            "line": {"width": 2, "color": GREY},
        },
        "hovertemplate": "Usually %{y:,.0f}<extra></extra>",
    }
    marks = {
        "type": "scatter",
        "mode": "markers",
        "name": "Stands out",
        "x": dates[stands_out],
        "y": np.fmax(counts, usual)[stands_out] + 0.08 * counts.max(initial=0),
        "marker": {"symbol": "triangle-down", "size": 12, "color": GAINED},
        "hovertext": ["<br>".join(map(plain, wrap(marked[day], 60))) for day in days[stands_out]],
        "hoverinfo": "text",
    }
    figure = chart(
        [bars, dashes, marks],
        height,
        xaxis=axis(type="date", tickformat="%a<br>%-d %b" if len(days) < 120 else "%b %Y", showgrid=False),
        yaxis=axis("Trips a day", rangemode="tozero"),
        showlegend=True,
    )
    if len(after := np.intersect1d(comparison.after.days, days)) < len(days) and len(after):
        first, last = after[[0, -1]].astype("datetime64[D]")
        label = {"text": "After", "textposition": "top left", "font": {"color": GREY}}
        band: dict[str, Any] = {
            "type": "rect",
            "x0": f"{first - _HALF_DAY}:00",
            "x1": f"{last + _HALF_DAY}:00",
            "label": label,
        }
        band |= {"yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": faded(GREY, 0.14)}
        figure["layout"]["shapes"] = [band | {"line": {"width": 0}}]
        figure["layout"]["yaxis"]["range"] = [0, 1.2 * np.fmax(counts, usual).max()]
    return figure
