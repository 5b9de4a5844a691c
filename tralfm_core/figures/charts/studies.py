"""A study's curves and its comparison of methods. `summary` is a `summary_table`, whole or in part."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from tralfm_core.analysis.factors.summaries import LIKELY, SOLID
from tralfm_core.evaluation import METHODS
from tralfm_core.evaluation.methods import MODELS, method_title
from tralfm_core.evaluation.study import Setting
from tralfm_core.figures.charts.common import Chart, axis, chart
from tralfm_core.figures.theme import GREY, PALETTE, faded

MEASURES = {
    "pmi": "Coherence (PMI)",
    "npmi": "Coherence (normalised PMI)",
    "top1": "Average precision at 1",
    "top5": "Average precision at 5",
    "stability": "Stability (mean F1)",
    "seconds": "Seconds of one core",
}
_SETTINGS = {"k": "Number of patterns, K", "bin_hours": "Time bin, hours"}
_ORDER = list(dict.fromkeys([*MODELS, *METHODS]))  # of colours, symbols and legends
_COLOURS = dict(zip(_ORDER, PALETTE, strict=False)) | {"markov": GREY}
_SYMBOLS = ("circle", "square", "star", "diamond", "triangle-up", "x", "cross")
_TERMS = {
    (False, False): "Routes alone",
    (True, False): "Routes and vehicles",
    (False, True): "Routes and times",
    (True, True): "All three",
}


class Series(NamedTuple):
    name: str
    at: int  # its place among the colours and symbols
    rows: pd.DataFrame
    dash: str = "solid"


def methods_against_k(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> Chart:
    """A curve for each method that has both a K and this measure."""
    return _curves(_by_method(summary, main, measure), "k", measure, height)


def coherence_against_k(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> Chart:
    """Filled routes are another vocabulary, so such a model also gets a curve over the unfilled ones."""
    default, *others = _by_method(summary, main, measure)
    columns = {f"unfilled_{measure}{end}": measure + end for end in ("", "_spread")}
    unfilled = default.rows[["k", *columns]].rename(columns=columns).dropna(subset=measure)
    if unfilled.empty:
        return _curves([default, *others], "k", measure, height)
    filled = default._replace(name="Default, filled routes", dash="dot")
    return _curves(
        [filled, default._replace(name="Default, unfilled", rows=unfilled), *others], "k", measure, height
    )


def stability_against_k(summary: pd.DataFrame, main: Setting, height: int) -> Chart:
    figure = methods_against_k(summary, main, "stability", height)
    levels = {"solid": SOLID, "likely": LIKELY}
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    across["line"] = {"color": GREY, "width": 1, "dash": "dash"}
    beside = {"xref": "paper", "x": 1, "xanchor": "left", "showarrow": False}
    layout = figure["layout"]
    layout["shapes"] = [across | {"y0": level, "y1": level} for level in levels.values()]
    layout["annotations"] = [beside | {"text": word, "y": level} for word, level in levels.items()]
    layout["yaxis"]["range"], layout["margin"]["r"] = [0, 1.03], 40
    return figure


def orders_against_k(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> Chart:
    """A curve for each r, from the rows of one method."""
    rows = _at(_whole(summary), bin_hours=main.bin_hours)
    orders = sorted(rows["r"].unique(), key=lambda r: r != main.r)
    series = [Series(f"r = {r}", at, rows[rows["r"] == r]) for at, r in enumerate(orders)]
    return _curves(series, "k", measure, height)


def against_bin_size(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> Chart:
    """From the rows of one method."""
    rows = _at(_whole(summary), k=main.k, r=main.r)
    return _curves([Series(f"K = {main.k}, r = {main.r}", 0, rows)], "bin_hours", measure, height)


def terms_chart(summary: pd.DataFrame, main: Setting, measure: str, height: int) -> Chart:
    """The paper's model with its object and time terms off and on."""
    rows = _at(summary[summary["method"] == "tralfm"], **main._asdict()).iloc[::-1]
    names = [_TERMS[terms] for terms in zip(rows["use_objects"], rows["use_time"], strict=True)]
    spread = rows[f"{measure}_spread"].fillna(0)
    return _intervals(names, rows[measure], spread, spread, [PALETTE[0]] * len(rows), measure, height)


def methods_chart(table: pd.DataFrame, measure: str, height: int) -> Chart:
    """A `methods_table`, best first, with its 95% intervals."""
    rows = table.sort_values("top1", ascending=False)
    below, above = rows[measure] - rows[f"{measure}_low"], rows[f"{measure}_high"] - rows[measure]
    colours = [_COLOURS[name] for name in rows["method"]]
    return _intervals(
        list(map(method_title, rows["method"])), rows[measure], below, above, colours, measure, height
    )


def _whole(summary: pd.DataFrame) -> pd.DataFrame:
    return summary[summary["use_objects"] & summary["use_time"]]


def _by_method(summary: pd.DataFrame, main: Setting, measure: str) -> list[Series]:
    rows = _at(_whole(summary), r=main.r, bin_hours=main.bin_hours).dropna(subset=["k", measure])
    return [Series(method_title(name), at, rows[rows["method"] == name]) for at, name in enumerate(_ORDER)]


def _at(rows: pd.DataFrame, **setting: float) -> pd.DataFrame:
    """A method that lacks a setting is at every value of it."""
    for name, value in setting.items():
        rows = rows[rows[name].fillna(value) == value]
    return rows


def _curves(series: Iterable[Series], setting: str, measure: str, height: int) -> Chart:
    """Bands reach one standard deviation over the folds to either side."""
    traces: list[dict[str, Any]] = []
    ticks = set()
    for name, at, rows, dash in series:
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
            "line": {"color": PALETTE[at], "width": 3 if at == 0 else 2, "dash": dash},
            "marker": {"symbol": _SYMBOLS[at] + "-open" * (dash != "solid"), "size": 8},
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
) -> Chart:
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
