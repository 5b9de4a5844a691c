"""Choosing one vehicle among however many."""

import streamlit as st

from pages.widgets.common.selection import linked
from pages.widgets.common.store import OpenModel, workspace
from tralfm_core.analysis.vehicles.lookup import ObjectFinder
from tralfm_core.figures.wording import counted

_MOST_LISTED = 3000
_MOST_FOUND = 200


def finder_of(opened: OpenModel) -> ObjectFinder:
    return opened.once("finder", lambda: ObjectFinder(opened.model))


def choose_vehicle(opened: OpenModel, code: int | None) -> None:
    st.session_state[f"vehicle-{opened.id}"] = code


def chosen_vehicle(opened: OpenModel) -> int | None:
    """The address holds its code, since an id is personal data and addresses are kept in many places."""
    key, text = f"vehicle-{opened.id}", st.query_params.get("vehicle", "")
    known = {str(code): code for code in [st.session_state.get(key)] if code is not None}
    first_run = not st.session_state.get("vehicle-read")  # later, the address is of the model shown before
    if (
        first_run
        and text.isascii()
        and text.isdigit()
        and len(text) < 10
        and int(text) in finder_of(opened).codes
    ):
        known[text] = int(text)
    st.session_state["vehicle-read"] = True
    linked("vehicle", known, key)
    return st.session_state[key]


def pick_vehicle(opened: OpenModel, nobody: str) -> int | None:
    """Its code. A list too long for the browser to search is searched here first."""
    dataset, finder, code = opened.model.dataset, finder_of(opened), chosen_vehicle(opened)
    listed = finder.codes[:_MOST_LISTED].tolist()
    if len(finder.codes) > _MOST_LISTED or dataset.pseudonymised:

        def search() -> list[int]:
            typed = st.session_state.get("vehicle-search", "")
            if typed.strip() and not workspace().read_only:  # a guest must not learn whose pseudonym is whose
                typed = workspace().stored_object_id(dataset, typed)
            return finder.find(typed, _MOST_FOUND).tolist()

        def take_first() -> None:
            found = search() if st.session_state["vehicle-search"].strip() else []
            choose_vehicle(opened, found[0] if found else None)

        st.text_input(
            f"Search {len(finder.codes):,} vehicles",
            key="vehicle-search",
            type="search",
            placeholder="Any part of an id",
            on_change=take_first,
        )
        listed = search()
        nobody = nobody if listed else "No id holds that text"
    st.session_state["vehicle"] = code
    return st.selectbox(
        "Vehicle",
        listed if code is None or code in listed else [code, *listed],
        index=None,
        format_func=lambda each: f"{dataset.object_ids[each]} ({counted(int(finder.trips[each]), 'trip')})",
        key="vehicle",
        on_change=lambda: choose_vehicle(opened, st.session_state["vehicle"]),
        placeholder=nobody,
        filter_mode="contains",
    )
