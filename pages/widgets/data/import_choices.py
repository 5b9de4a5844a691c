"""The controls that correct how files are read. `files_key` makes them start afresh for new files."""

import zoneinfo
from collections.abc import Sequence
from functools import cache
from typing import Any

import streamlit as st

from pages.widgets.data.open_choices import answers
from tralfm_core.ingest import DATE_ORDERS, NO_COLUMN, Columns, ImportOptions, Preview
from tralfm_core.ingest.options import MAX_CELL_SIZE_M, MIN_CELL_SIZE_M

_ROLES = {
    "object": "Vehicle",
    "time": "Time",
    "location": "Location",
    "lon": "Longitude",
    "lat": "Latitude",
    "polyline": "Polyline",
    "path": "Packed trip",
    "trip": "Trip id",
    "occupancy": "Occupied",
    "date": "Date, if apart",
    "end_time": "End time",
}
_PLAIN_OPTIONS = (
    "timezone",
    "cell_size_m",
    "gap_minutes",
    "date_order",
    "swap_coordinates",
    "gcj02",
    "keep_unoccupied",
    "encoding",
    "sample_trips",
)
_ENCODINGS = ("utf-8", "utf-16", "gb18030", "cp1252", "big5", "shift_jis", "cp1251")


def current_options(files_key: str) -> ImportOptions:
    """From the session, since the preview that the controls show is made before they are drawn."""
    state = st.session_state
    values: dict[str, Any] = {name: state.get(f"{name}-{files_key}") for name in _PLAIN_OPTIONS}
    values |= answers(files_key)
    placeholders = [each.strip() for each in state.get(f"placeholders-{files_key}", "").split(",")]
    return ImportOptions(
        Columns(**state.get(f"columns-{files_key}", {})),
        placeholders=tuple(filter(None, placeholders)),
        **{name: value for name, value in values.items() if value is not None},
    )


def choose_columns(files_key: str, names: Sequence[str], seen: Preview) -> None:
    """Each shows the column in use. Those that the user changes are fixed; the rest are still guessed."""
    corrected, in_use = st.session_state.setdefault(f"columns-{files_key}", {}), seen.columns.named()

    def correct(role: str) -> None:
        column = st.session_state[f"column-{role}"]
        for other in [other for other, taken in corrected.items() if taken == column != NO_COLUMN]:
            del corrected[other]
        corrected[role] = column

    st.markdown("**Which column holds what**")
    grid = st.grid(5, min_column_width=120, gap="xsmall")
    by_name = seen.shape == "passages" and not {"location", "path"} & in_use.keys()
    without = {
        "object": "(file name)" if seen.has_vehicles else "(no ids)",
        "location": "(file name)" if by_name else "–",
    }
    for role, label in _ROLES.items():
        if role == "end_time" and seen.shape != "porto":
            continue
        column = corrected.get(role, in_use.get(role))
        st.session_state[f"column-{role}"] = column if column in names else NO_COLUMN
        labels = {name: name for name in names} | {NO_COLUMN: without.get(role, "–")}
        grid.selectbox(
            label,
            [NO_COLUMN, *(name for name in labels if name != NO_COLUMN)],
            format_func=labels.__getitem__,
            key=f"column-{role}",
            on_change=correct,
            args=(role,),
        )


def choose_options(files_key: str, seen: Preview) -> None:
    defaults, on_grid = ImportOptions(), seen.shape != "passages"
    with st.container(horizontal=True, gap="xsmall"):
        st.selectbox(
            "Time zone of the city",
            _zones(),
            index=None,
            key=f"timezone-{files_key}",
            placeholder=seen.timezone or "Choose",
            help="Times of day are the city's own. The zone is found from the coordinates, if any.",
        )
        st.number_input(
            "Cell size, metres",
            MIN_CELL_SIZE_M,
            MAX_CELL_SIZE_M,
            int(defaults.cell_size_m),
            50,
            key=f"cell_size_m-{files_key}",
            disabled=not on_grid,
            help="GPS points fall into square cells of this size. Choose larger cells for sparser points.",
        )
        st.number_input(
            "Gap that ends a trip, min",
            1,
            value=int(defaults.gap_minutes),
            step=5,
            key=f"gap_minutes-{files_key}",
        )
    with st.expander("More ways to read the files", expanded="date order" in (seen.problem or "").lower()):
        grid = st.grid(2, vertical_alignment="bottom")
        guessed: dict[str, Any] = {"index": None, "placeholder": "Work it out"}
        grid.selectbox("Date order", DATE_ORDERS, key=f"date_order-{files_key}", **guessed)
        grid.selectbox(
            "Encoding", _ENCODINGS, key=f"encoding-{files_key}", accept_new_options=True, **guessed
        )
        grid.text_input(
            "More words for unknown",
            key=f"placeholders-{files_key}",
            placeholder="NOREAD, 000000",
            help="Rows with one of these as vehicle, place or time are dropped, as with N/A and the like.",
        )
        if seen.shape == "porto":
            grid.number_input(
                "Import a sample of trips",
                1,
                value=None,
                step=1000,
                key=f"sample_trips-{files_key}",
                placeholder="All",
            )
        if "occupancy" in seen.columns.named():
            grid.checkbox("Keep unoccupied trips too", key=f"keep_unoccupied-{files_key}")


def coordinate_controls(files_key: str) -> None:
    st.toggle(
        "Swap lat and lon",
        key=f"swap_coordinates-{files_key}",
        persist_state="session",
        help="If the city looks mirrored, or its time zone is wrong, the two are the other way round.",
    )
    st.toggle(
        "GCJ-02",
        key=f"gcj02-{files_key}",
        persist_state="session",
        help="Chinese sources often use these coordinates, which sit some hundred metres off a street map.",
    )


@cache
def _zones() -> list[str]:
    return sorted(zone for zone in zoneinfo.available_timezones() if "/" in zone or zone == "UTC")
