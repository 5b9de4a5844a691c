"""The weekend and the holidays of a new model, suggested from where the data lies."""

from datetime import datetime

import numpy as np
import streamlit as st

from pages.widgets.common.store import workspace
from tralfm_core.calendars import WEEKDAYS, countries, country_of, day_of, read_calendar
from tralfm_core.degrees import middle_of
from tralfm_core.ingest.values.zones import zone_at
from tralfm_core.workspace import DatasetInfo


def calendar_choice(info: DatasetInfo) -> tuple[list[str], str | None]:
    """The weekend's days and the country, as `read_calendar` takes them."""
    suggested, last_day = _country_and_last_day(info.id)
    names, row = countries(), st.container(horizontal=True)
    codes = sorted(names, key=names.__getitem__)
    country = row.selectbox(
        "Public holidays",
        codes,
        None,
        names.__getitem__,
        key=_preset(f"holidays-{info.id}", suggested),
        help="Suggested from where the data lies. Holidays count as weekend days. Clear it to have none.",
        placeholder="None",
        width=240,
    )
    usual = _weekend(country, last_day)
    weekend = row.pills(
        "Weekend",
        WEEKDAYS,
        selection_mode="multi",
        default=usual,
        format_func=lambda day: day[:3],
        key=f"weekend-{info.id}-{usual}",
    )
    return weekend, country


def suggested_calendar(info: DatasetInfo) -> tuple[list[str], str | None]:
    country, last_day = _country_and_last_day(info.id)
    return _weekend(country, last_day), country


@st.cache_data(show_spinner=False)
def _weekend(country: str | None, day: int) -> list[str]:
    return [WEEKDAYS[each] for each in read_calendar(holidays=country).covering(day, day).weekend]


def _preset(key: str, value: str | None) -> str:
    """A box can be cleared only if it has no default, so the suggestion goes in as its first value."""
    st.session_state.setdefault(key, value)
    return key


@st.cache_data(show_spinner=False)
def _country_and_last_day(dataset_id: str) -> tuple[str | None, int]:
    datasets = workspace().datasets
    points, zone = datasets.positions(dataset_id), datasets.get(dataset_id).timezone
    if np.isfinite(points).all(axis=1).any():
        zone = zone_at(tuple(middle_of(points)))
    return country_of(zone), day_of(datetime.fromisoformat(datasets.statistics(dataset_id).last_time).date())
