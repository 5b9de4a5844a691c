"""Charts of the objects: the scatter, and the clusters against the factors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.analysis.vehicles.clusters import Clusters
from tralfm_core.analysis.vehicles.embedding import Embedding
from tralfm_core.figures.charts.common import Chart, axis, chart, packed, plain, ranked_bars
from tralfm_core.figures.theme import BLUE, GREY, INK, PAPER, cluster_colour, factor_colour, faded

_MOST_WRITTEN_COLUMNS = 16
_HIDDEN_BY_A_BADGE = 15  # dots
_LEAST_SHARE = 0.01


def scatter_chart(
    embedding: Embedding, clusters: Clusters, object_ids: NDArray, marked: int | None, height: int
) -> Chart:
    """A point's custom data is its object's code."""
    numbers, points = clusters.numbers_of(embedding.objects), embedding.points
    traces: list[dict[str, Any]] = []
    badges = []
    for number in np.unique(numbers[numbers > 0]).tolist():
        own, colour = numbers == number, cluster_colour(number)
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": f"Cluster {number}",
                "x": packed(points[own, 0]),
                "y": packed(points[own, 1]),
                "marker": {"color": colour, "size": 6 if len(points) > 300 else 9, "opacity": 0.75},
                "unselected": {"marker": {"opacity": 0.75}},
                "customdata": embedding.objects[own].tolist(),
                "hovertext": list(map(plain, object_ids[embedding.objects[own]].tolist())),
                "hoverinfo": "text+name",
            }
        )
        x, y = np.median(points[own], axis=0)
        style: dict[str, Any] = {
            "bgcolor": PAPER,
            "bordercolor": colour,
            "borderwidth": 2,
            "font": {"color": INK, "size": 13},
        }
        style["yshift"] = 20 if own.sum() < _HIDDEN_BY_A_BADGE else 0
        badges.append({"x": x, "y": y, "text": f"<b> {number} </b>", "showarrow": False} | style)
    for x, y in points[embedding.objects == marked]:
        name = plain(str(object_ids[marked]), 24)
        pointer = {"arrowhead": 2, "arrowwidth": 2, "arrowcolor": GREY, "ax": 30, "ay": -34}
        badges.append({"x": x, "y": y, "text": name, "bgcolor": INK, "font": {"color": PAPER}} | pointer)
    return chart(
        traces,
        height,
        showlegend=False,
        annotations=badges,
        hovermode="closest",
        plot_bgcolor=faded(GREY, 0.07),
        xaxis=axis(visible=False),
        yaxis=axis(visible=False),
    )


def profile_heat_map(clusters: Clusters, factors: Sequence[FactorSummary], height: int) -> Chart:
    shares, written = clusters.profiles, len(factors) <= _MOST_WRITTEN_COLUMNS
    cells = {
        "type": "heatmap",
        "z": shares.round(4),
        "x0": 1,
        "y0": 1,
        "zmin": 0,
        "zmax": float(shares.max()),
        "xgap": 2 if written else 0,
        "ygap": 2,
        "colorscale": [[0, faded(BLUE, 0.05)], [1, faded(BLUE, 1)]],
        "colorbar": {"tickformat": ".0%", "thickness": 10, "outlinewidth": 0},
        "customdata": [[plain(factor.label) for factor in factors]] * len(clusters),
        "hovertemplate": "Cluster %{y} drives %{z:.0%} in pattern<br>%{customdata}<extra></extra>",
    }
    notes = [
        {"x": column + 1, "y": row + 1, "text": f"{shares[row, column]:.0%}", "showarrow": False}
        | ({"font": {"color": PAPER}} if shares[row, column] > 0.7 * shares.max() else {})
        for row, column in np.argwhere(written & (shares >= 0.05)).tolist()
    ]
    ticks = {"dtick": 1 if written else 5 * (1 + len(factors) // 70), "showgrid": False}
    return chart(
        [cells],
        min(height, 70 + 80 * len(clusters)),
        annotations=notes,
        xaxis=axis("Pattern", **ticks),
        yaxis=axis("Cluster", dtick=1, autorange="reversed", showgrid=False),
    )


def mix_chart(mix: NDArray[np.float64], factors: Sequence[FactorSummary], top: int) -> Chart:
    """The leading factors of a profile or a path, (K,)."""
    leading = [
        factors[index] for index in np.argsort(-mix, kind="stable")[:top] if mix[index] >= _LEAST_SHARE
    ]
    shares, colours = [mix[each.index] for each in leading], [factor_colour(each.number) for each in leading]
    return ranked_bars([each.label for each in leading], shares, colours)
