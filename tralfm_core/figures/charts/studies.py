"""A study's curves and its comparison of methods. `summary` is a `summary_table`, whole or in part."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from tralfm_core.evaluation import METHODS
from tralfm_core.evaluation.study import Setting
from tralfm_core.figures.charts.common import axis, chart
from tralfm_core.figures.theme import GREY, PALETTE, faded

MEASURES = {
    "pmi": "Coherence (PMI)",
    "npmi": "Coherence (normalised PMI)",
    "top1": "Average precision at 1",
    "top5": "Average precision at 5",
    "seconds": "Seconds of one core",
}
_SETTINGS = {"k": "Number of factors, K", "bin_hours": "Time bin, hours"}
_COLOURS = dict(zip(METHODS, PALETTE, strict=False)) | {"markov": GREY}
_SYMBOLS = ("circle", "star", "square", "diamond", "triangle-up", "x", "cross", "pentagon", "hexagon")
_TERMS = {
    (False, False): "Routes alone",
    (True, False): "Routes and vehicles",
    (False, True): "Routes and times",
    (True, True): "All three",
}

Series = tuple[str, int, pd.DataFrame]  # its name, its place among the colours and symbols, and its rows


def methods_against_k(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> go.Figure:
    """A curve for each method that has both a K and this measure."""
    rows = _at(_whole(summary), r=main.r, bin_hours=main.bin_hours).dropna(subset=["k", measure])
    series = [
        (method.label, at, rows[rows["method"] == name]) for at, (name, method) in enumerate(METHODS.items())
    ]
    return _curves(series, "k", measure, height)


def orders_against_k(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> go.Figure:
    """Our model, with a curve for each r."""
    rows = _at(_tuned(summary), bin_hours=main.bin_hours)
    orders = sorted(rows["r"].unique(), key=lambda r: r != main.r)
    return _curves(
        [(f"r = {r}", at, rows[rows["r"] == r]) for at, r in enumerate(orders)], "k", measure, height
    )


def against_bin_size(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> go.Figure:
    rows = _at(_tuned(summary), k=main.k, r=main.r)
    return _curves([(f"K = {main.k}, r = {main.r}", 0, rows)], "bin_hours", measure, height)


def terms_chart(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> go.Figure:
    """The model with its object and time terms off and on."""
    rows = _at(summary[summary["method"] == "tralfm"], **main._asdict()).iloc[::-1]
    names = [_TERMS[terms] for terms in zip(rows["use_objects"], rows["use_time"], strict=True)]
    spread = rows[f"{measure}_spread"].fillna(0)
    return _intervals(names, rows[measure], spread, spread, [PALETTE[0]] * len(rows), measure, height)


def methods_chart(table: pd.DataFrame, measure: str, height: int) -> go.Figure:
    """A `methods_table`, best first, with its 95% intervals."""
    rows = table.sort_values("top1", ascending=False)
    below, above = rows[measure] - rows[f"{measure}_low"], rows[f"{measure}_high"] - rows[measure]
    colours = [_COLOURS[name] for name in rows["method"]]
    return _intervals(rows["label"].tolist(), rows[measure], below, above, colours, measure, height)


def _whole(summary: pd.DataFrame) -> pd.DataFrame:
    return summary[summary["use_objects"] & summary["use_time"]]


def _tuned(summary: pd.DataFrame) -> pd.DataFrame:
    rows = _whole(summary)
    return rows[rows["method"] == ("tralfm" if (rows["method"] == "tralfm").any() else "blend")]


def _at(rows: pd.DataFrame, **setting: float) -> pd.DataFrame:
    """A method that lacks a setting is at every value of it."""
    for name, value in setting.items():
        rows = rows[rows[name].fillna(value) == value]
    return rows


def _curves(series: Iterable[Series], setting: str, measure: str, height: int) -> go.Figure:
    """Bands reach one standard deviation over the folds to either side."""
    traces: list[dict[str, Any]] = []
    ticks = set()
    for name, at, rows in series:
        if rows.empty:
            continue
        rows = rows.sort_values(setting)
        x, y, spread = rows[setting].tolist(), rows[measure], rows[f"{measure}_spread"].fillna(0)
        shared: dict[str, Any] = {"type": "scatter", "legendgroup": name, "name": name}
        band = {
            "x": x + x[::-1],
            "y": [*(y + spread), *(y - spread).iloc[::-1]],
            "mode": "none",
            "fill": "toself",
            "fillcolor": faded(PALETTE[at], 0.16),
            "hoverinfo": "skip",
            "showlegend": False,
        }
        line = {
            "x": x,
            "y": y.tolist(),
            "mode": "lines+markers",
            "line": {"color": PALETTE[at], "width": 3 if at == 0 else 2},
            "marker": {"symbol": _SYMBOLS[at], "size": 8},
            "hovertemplate": "%{y:.3f}",
        }
        traces += [shared | band, shared | line]
        ticks.update(x)
    return chart(
        traces,
        height,
        showlegend=True,
        hovermode="x unified",
        xaxis=axis(_SETTINGS[setting], tickvals=sorted(ticks)),
        yaxis=axis(MEASURES[measure], zeroline=False),
    )


def _intervals(
    names: list[str],
    values: pd.Series,
    below: pd.Series,
    above: pd.Series,
    colours: list[str],
    measure: str,
    height: int,
) -> go.Figure:
    points = {
        "type": "scatter",
        "mode": "markers+text",
        "x": values.tolist(),
        "y": names,
        "marker": {"color": colours, "size": 11},
        "error_x": {"array": above.tolist(), "arrayminus": below.tolist(), "color": GREY, "thickness": 1.5},
        "texttemplate": "%{x:.3f}",
        "textposition": "top center",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    rows = axis(range=[len(names) - 0.5, -0.8], type="category")
    return chart([points], height, xaxis=axis(MEASURES[measure], showgrid=True, zeroline=False), yaxis=rows)
