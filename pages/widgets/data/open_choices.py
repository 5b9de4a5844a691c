"""Choices that only some files leave open. Each shows the likely answer until the user gives another."""

import datetime as dt
from typing import TYPE_CHECKING, Any

import streamlit as st

from pages.widgets.common.text import say
from tralfm_core.ingest import TIMES_ARE, Preview

if TYPE_CHECKING:
    from tralfm_core.ingest.values.projections import Candidate

_CLOCKS = {"local": "Local time", "utc": "UTC"}


def answers(files_key: str) -> dict[str, Any]:
    """The user's own, by the name of the import option."""
    return st.session_state.setdefault(f"answers-{files_key}", {})


def likely_crs(seen: Preview, timezone: str | None) -> str | None:
    """One that puts the points in the chosen time zone, or else in the browser's."""
    found = _candidates(seen, timezone)
    return found[0].crs if found and found[0].timezone == (timezone or st.context.timezone) else None


def open_choices(files_key: str, seen: Preview, timezone: str | None) -> None:
    given = answers(files_key)

    def showing(option: str, likely: Any) -> dict[str, Any]:
        key = f"answer-{option}"
        st.session_state[key] = given[option] if given.get(option) is not None else likely
        return {"key": key, "on_change": lambda: given.update({option: st.session_state[key]})}

    with st.container(horizontal=True, vertical_alignment="bottom", gap="small"):
        if seen.times_are or "times_are" in given:
            st.segmented_control(
                "The times are in",
                TIMES_ARE,
                format_func=_CLOCKS.__getitem__,
                required=True,
                help="The file does not say. Trackers and ships often write UTC, and cameras local time.",
                **showing("times_are", seen.times_are),
            )
        if seen.lacks_dates:
            st.date_input(
                "Date of the records",
                None,
                dt.date(1971, 1, 1),
                dt.date(2099, 12, 31),
                format="YYYY-MM-DD",
                width=170,
                help="The file has times of day only. A date in a file's name is filled in.",
                **showing("date", seen.date and dt.date.fromisoformat(seen.date)),
            )
        if seen.projected_centre or given.get("crs"):
            labels = {each.crs: f"{each.name}, in {each.timezone}" for each in _candidates(seen, timezone)}
            used = given.get("crs") or seen.crs
            st.selectbox(
                "Coordinate system",
                list(dict.fromkeys(filter(None, [*labels, used]))),
                index=None,
                format_func=lambda crs: f"{crs} · {labels[crs]}" if crs in labels else crs,
                accept_new_options=True,
                placeholder="Choose, type an EPSG code, or choose the time zone to have it filled in",
                help="These put the points on land. Choosing the city's time zone brings up its own systems.",
                **showing("crs", used),
            )
        if seen.fill_down is not None:
            st.checkbox(
                "A blank id repeats the one above",
                help="For tables that write each vehicle's id on its first row only.",
                **showing("fill_down", seen.fill_down),
            )
    if seen.projected_centre and seen.crs and not given.get("crs"):
        say(
            "The coordinates are not degrees. Check on the map that this system is the right one.", quiet=True
        )


def _candidates(seen: Preview, timezone: str | None) -> tuple["Candidate", ...]:
    if seen.projected_centre is None:
        return ()
    from tralfm_core.ingest.values.projections import candidates

    return candidates(seen.projected_centre, timezone or st.context.timezone)
