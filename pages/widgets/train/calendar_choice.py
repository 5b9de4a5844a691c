"""The weekend and the holidays of a new model, suggested from where the data lies."""

import streamlit as st

from pages.widgets.common.store import open_dataset
from tralfm_core.calendars import WEEKDAYS, countries, country_of, read_calendar
from tralfm_core.clock import local_days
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
    usual = read_calendar(holidays=country).covering(last_day, last_day).weekend
    weekend = row.pills(
        "Weekend",
        WEEKDAYS,
        selection_mode="multi",
        default=[WEEKDAYS[day] for day in usual],
        format_func=lambda day: day[:3],
        key=f"weekend-{info.id}-{usual}",
    )
    return weekend, country


def _preset(key: str, value: str | None) -> str:
    """A box can be cleared only if it has no default, so the suggestion goes in as its first value."""
    st.session_state.setdefault(key, value)
    return key


@st.cache_data(show_spinner=False)
def _country_and_last_day(dataset_id: str) -> tuple[str | None, int]:
    dataset = open_dataset(dataset_id)
    places, zone = dataset.locations, dataset.timezone
    if places.placed.any():
        zone = zone_at(tuple(middle_of(places.points)))
    last_s = dataset.trajectories.times_s.max(keepdims=True)
    return country_of(zone), int(local_days(last_s, dataset.timezone)[0])
