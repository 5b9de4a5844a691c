"""What every plotly chart shares, and the ranked bar chart that several pages use."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape
from typing import Any

from numpy.typing import NDArray

Chart = dict[str, Any]
"""What `plotly.graph_objects.Figure` takes. That checks every value, which is too slow for a slider."""


def plain(text: str, most: int | None = None) -> str:
    """Users' text for plotly, which reads a little HTML."""
    return escape(text if most is None or len(text) <= most else text[: most - 1] + "…", quote=False)


def packed(numbers: NDArray) -> dict[str, str]:
    """As plotly's typed array, which is much quicker to write than thousands of decimals."""
    return {"dtype": "f4", "bdata": b64encode(numbers.astype("<f4").tobytes()).decode()}


def chart(traces: Sequence[dict[str, Any]], height: int, **layout: Any) -> Chart:
    """Colours of text and grid are left to the page's theme."""
    shared = {
        "height": height,
        "template": {"data": {}},
        "margin": {"l": 4, "r": 8, "t": 8, "b": 4},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "font": {"size": 13},
        "hoverlabel": {"namelength": -1},
        "dragmode": False,
    }
    return {"data": list(traces), "layout": shared | layout}


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 14}, "automargin": True, "fixedrange": True} | more


def ranked_bars(names: Sequence[str], shares: Sequence[float], colours: Sequence[str]) -> Chart:
    """Each name stands above its bar, so that long names take no room from the bars."""
    rows = list(range(len(names)))
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": list(shares),
        "y": rows,
        "width": 0.36,
        "marker": {"color": list(colours), "cornerradius": 3},
        "text": [f"{share:.1%}" for share in shares],
        "textposition": "outside",
        "cliponaxis": False,
        "hovertext": [plain(name) for name in names],
        "hoverinfo": "text",
    }
    above = {"x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False, "borderpad": 0}
    return chart(
        [bars],
        46 * len(rows) + 8,
        xaxis=axis(visible=False, range=[0, 1.18 * max(shares, default=1)]),
        yaxis=axis(visible=False, range=[len(rows) - 0.7, -0.7]),
        annotations=[above | {"y": row - 0.2, "text": plain(names[row], 64)} for row in rows],
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
    )
