"""Charts over the time bins: one group against all traffic, and all the factors stacked."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.analysis.factors.week import active_factors
from tralfm_core.clock import bin_labels, bins_per_day
from tralfm_core.figures.charts.common import Chart, axis, chart, plain
from tralfm_core.figures.theme import GREY, factor_colour, faded
from tralfm_core.model import FactorModel

DAYS = ("Weekday", "Weekend")


def time_chart(
    times: Mapping[str, Any], colour: str, name: str, height: int = 240, relative: bool = False
) -> Chart:
    """`times` is a `time_profile`. Whiskers are its intervals; `relative` sets all traffic at 1."""
    per_day, traces = len(times["bin"]) // 2, []
    hours = 24 / per_day
    columns = ["ratio", "ratio_low", "ratio_high"] if relative else ["probability", "low", "high"]
    reading = (
        "%{y:.1f} times all traffic (%{customdata[3]:.1f} to %{customdata[4]:.1f})"
        if relative
        else "%{y:.1%} (%{customdata[3]:.1%} to %{customdata[4]:.1%}), "
        "against %{customdata[2]:.1%} of all traffic"
    )
    table = np.array([times[name] for name in ("bin", "label", "all_traffic", *columns)], object).T
    for day, part in enumerate(np.split(table, 2)):
        (usual, value, low, high), panel = part[:, 2:].astype(float).T, _panel(day)
        average = np.ones(per_day) if relative else usual
        bars = {
            "type": "bar",
            "name": name,
            "x": (np.arange(per_day) + 0.5) * hours,
            "y": value,
            "width": 0.86 * hours,
            "marker": {"color": colour},
            "error_y": {
                "array": high - value,
                "arrayminus": value - low,
                "color": GREY,
                "thickness": 1,
                "width": 0,
            },
            "customdata": np.delete(part, 3, axis=1),
            "hovertemplate": f"Bin %{{customdata[0]}}: %{{customdata[1]}}<br>{reading}<extra></extra>",
        }
        steps = {
            "type": "scatter",
            "name": "All traffic",
            "mode": "lines",
            "x": np.arange(per_day + 1) * hours,
            "y": [*average, average[-1]],
            "line": {"color": GREY, "width": 2, "shape": "hv"},
            "hoverinfo": "skip",
        }
        traces += [bars | panel, steps | panel]
    upward = (
        axis("Against all traffic", ticksuffix="×")
        if relative
        else axis("Share of passages", tickformat=".0%")
    )
    return chart(traces, height, yaxis=upward, **_day_axes())


def week_chart(model: FactorModel, factors: Sequence[FactorSummary], now: int, height: int) -> Chart:
    """Passages in each bin of one day, with the bin `now` marked and its leading factors coloured."""
    hours, per_day = model.settings.bin_hours, bins_per_day(model.settings.bin_hours)
    daily = model.time_counts.reshape(2, per_day, -1) / model.days[:, None, None]
    daily /= daily.sum(axis=2).max()
    named = [factor.index for factor, _ in active_factors(model, factors, now)]
    series = [(plain(factors[index].label), factor_colour(index + 1), daily[..., index]) for index in named]
    if len(named) < model.k:
        series.append(("Other patterns", faded(GREY, 0.45), np.delete(daily, named, axis=2).sum(axis=2)))
    labels = np.array(bin_labels(hours)).reshape(2, -1)
    traces = [
        {
            "type": "bar",
            "name": name,
            "x": (np.arange(per_day) + 0.5) * hours,
            "y": volumes[day].round(4),
            "width": 0.86 * hours,
            "marker": {"color": colour, "line": {"width": 0}},
            "hovertext": labels[day],
            "hoverinfo": "text+name",
        }
        | _panel(day)
        for name, colour, volumes in series
        for day in range(2)
    ]
    day, place = divmod(now, per_day)
    marker = {"type": "rect", "xref": _panel(day)["xaxis"], "x0": place * hours, "x1": (place + 1) * hours}
    marker |= {"yref": "paper", "y0": 0, "y1": 1, "layer": "below", "fillcolor": faded(GREY, 0.3)}
    return chart(
        traces,
        height,
        barmode="stack",
        showlegend=False,
        shapes=[marker | {"line": {"color": GREY, "width": 1}}],
        yaxis=axis("Traffic, % of peak", tickformat=".0%", range=[0, 1.08], dtick=0.5),
        **_day_axes(),
    )


def _panel(day: int) -> dict[str, Any]:
    return {"xaxis": ("x", "x2")[day], "showlegend": day == 0}


def _day_axes() -> dict[str, Any]:
    hours = {"range": [0, 24], "tickvals": [0, 6, 12, 18, 24], "showgrid": False, "tickangle": 0}
    return {
        "xaxis": axis(f"{DAYS[0]}, hour", domain=[0, 0.47], **hours),
        "xaxis2": axis(f"{DAYS[1]}, hour", domain=[0.53, 1], anchor="y", **hours),
    }
