"""Charts and tables as every page shows them."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from pages.widgets.common.selection import chosen
from pages.widgets.common.store import workspace
from pages.widgets.common.text import notice
from tralfm_core.errors import TralfmError
from tralfm_core.export.spreadsheet import csv_bytes
from tralfm_core.figures.charts.common import Chart

_ROW_PX, _MOST_ROWS = 33, 10


class _Unchecked(go.Figure):
    """Streamlit has plotly check a chart unless it is a figure already. The tests check ours."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart

    def to_dict(self) -> Chart:
        return self._chart


def show_chart(chart: Chart, key: str, **options: Any) -> Any:
    return st.plotly_chart(_Unchecked(chart), key=key, config={"displayModeBar": False}, **options)


def show_table(table: pd.DataFrame, name: str, columns: Mapping[str, Any]) -> None:
    """With a button that downloads it as `name`.csv."""
    with st.container(gap="xxsmall"):
        st.dataframe(
            table,
            hide_index=True,
            column_config=columns,
            height=_ROW_PX * (min(len(table), _MOST_ROWS) + 1) + 4,
            row_height=_ROW_PX,
            placeholder="–",
        )
        csv_button(lambda: table, name)


def file_stem(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "tralfm"


def csv_button(table: Callable[[], pd.DataFrame], name: str, label: str = "Download CSV") -> None:
    st.download_button(
        label,
        lambda: csv_bytes(table()),
        f"{name}.csv",
        "text/csv",
        key=f"download-{name}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def percent_column(label: str, help_text: str | None = None) -> Any:
    return st.column_config.NumberColumn(label, help=help_text, format="percent", step=0.0001)


def count_column(label: str, help_text: str | None = None) -> Any:
    return st.column_config.NumberColumn(label, help=help_text, format="localized")


def decimal_column(label: str, places: int, help_text: str | None = None) -> Any:
    return st.column_config.NumberColumn(label, help=help_text, format=f"%.{places}f")


def show_part(draw: Callable[..., object], *arguments: object, every_s: float | None = None) -> None:
    """A part of the page whose controls rerun only that part."""
    models, model_id = workspace().models, chosen("model")
    had_model = models.exists(model_id)

    @st.fragment(run_every=every_s)
    def part() -> None:
        if had_model and not models.exists(model_id):  # the page's top row explains that
            st.rerun()
        attempt(draw, *arguments)

    part()


def attempt(action: Callable[..., object], *arguments: object) -> bool:
    """Whether it worked. If not, the reason is shown and the page goes on."""
    try:
        action(*arguments)
    except TralfmError as error:
        notice(str(error), "error")
        return False
    return True
