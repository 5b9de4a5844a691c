"""The parts of the Patterns page."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pydeck
import streamlit as st

from pages.widgets.common.gallery import show_numbers
from pages.widgets.common.map_panel import show_map
from pages.widgets.common.panels import (
    attempt,
    count_column,
    decimal_column,
    percent_column,
    show_chart,
    show_table,
)
from pages.widgets.common.selection import choose, chosen
from pages.widgets.common.stability import watch_stability
from pages.widgets.common.store import OpenModel, shows_records, workspace
from pages.widgets.common.text import facts
from pages.widgets.common.window import grown, taller
from tralfm_core.analysis.factors.glance import glance_of
from tralfm_core.analysis.factors.groups import factor_groups
from tralfm_core.analysis.factors.summaries import (
    FactorSummary,
    Routes,
    factor_routes,
    object_table,
    route_table,
    time_table,
)
from tralfm_core.analysis.factors.time_profiles import time_profile
from tralfm_core.figures.cards import piece
from tralfm_core.figures.charts.times import time_chart
from tralfm_core.figures.maps.decks import Size
from tralfm_core.figures.maps.labelling import whole_routes
from tralfm_core.figures.maps.routes import routes_frame, routes_map
from tralfm_core.figures.maps.trip_ends import add_ends, trip_layers
from tralfm_core.figures.theme import factor_colour
from tralfm_core.figures.wording import (
    HOW_TRIPS_COUNT,
    WHAT_PMI_IS,
    WHAT_STABILITY_IS,
    glance_numbers,
    glance_rows,
    stability_text,
)

_ROUTE_COUNTS = (5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 500, 1000)
_TOP_VEHICLES = 50
_WHAT_LIFT_IS = "How many times as common the route is in this pattern as in all traffic."


class MapChoices(NamedTuple):
    top: int
    lift_weight: float
    with_trips: bool


def pick_factors(opened: OpenModel) -> list[FactorSummary]:
    """The chosen factor, and the one that it is compared with, if any."""
    by_number = {str(factor.number): factor for factor in opened.factors}
    factor = by_number.get(chosen("factor"), by_number["1"])
    other = by_number.get(st.query_params.get("compare", ""))
    choose(factor=factor.number)
    st.session_state["factor"], st.session_state["compare"] = str(factor.number), other and str(other.number)
    common = {"format_func": lambda number: by_number[number].label, "label_visibility": "collapsed"}
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        _step_button("Previous", "chevron_left", factor.number - 1, len(by_number))
        st.selectbox("Pattern", by_number, key="factor", on_change=_picked, args=("factor",), **common)  # type: ignore[call-overload]
        _step_button("Next", "chevron_right", factor.number + 1, len(by_number))
        if not workspace().read_only:
            _rename(opened, factor)
        st.selectbox(  # type: ignore[call-overload]
            "Compare with",
            by_number,
            index=None,
            key="compare",
            on_change=_picked,
            args=("compare",),
            placeholder="Compare with another",
            icon=":material/compare:",
            **common,
        )
    return [factor, other] if other else [factor]


def route_controls(opened: OpenModel) -> MapChoices:
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        top = st.select_slider(
            "Routes drawn",
            _ROUTE_COUNTS,
            opened.scene.default_routes,
            key=f"top-{opened.id}",
            persist_state="session",
            help=f"A route is {opened.model.settings.r + 1} locations in a row. The grey lines "
            "under them are the busiest steps of all traffic.",
        )
        lift_weight = st.select_slider(
            "Rank them by",
            (0.0, 0.25, 0.5, 0.75, 1.0),
            format_func=lambda weight: {0: "Probability", 1: "Lift"}.get(weight, f"{weight:.0%} lift"),
            key="lift",
            persist_state="session",
            help="Probability favours the roads that everyone uses. Lift favours the routes that set this "
            "pattern apart from the others.",
        )
        with_trips = st.toggle(
            "Typical trips",
            key="typical-trips",
            persist_state="session",
            help="Draws a few whole trips from the data: the most typical of each of its commonest journeys.",
        )
        return MapChoices(top, lift_weight, with_trips)


def factor_map(
    opened: OpenModel,
    factor: FactorSummary,
    choices: MapChoices,
    size: Size,
    key: str,
    framed_with: Sequence[FactorSummary] = (),
) -> Routes:
    routes = factor_routes(opened.model, factor.index, choices.top, choices.lift_weight)
    draw = partial(_draw, opened, factor, routes, framed_with or [factor], choices.with_trips)
    show_map(draw, size, key, opened.scene, alt=f"Map of the main routes of pattern {factor.number}")
    return routes


def prepare_maps(opened: OpenModel, size: Size) -> None:
    """A factor's first map finds its trips' ends, and its way along the streets."""

    def draw(factor: FactorSummary, size: Size) -> None:
        _draw(opened, factor, opened.scene.leading_routes[factor.index], [factor], False, size, False)

    opened.prepare("factor maps", [partial(draw, factor, grown(size)) for factor in opened.loaded.factors])


def _draw(
    opened: OpenModel,
    factor: FactorSummary,
    routes: Routes,
    framed_with: Sequence[FactorSummary],
    with_trips: bool,
    size: Size,
    tiles: bool,
) -> pydeck.Deck:
    scene = opened.scene
    usual = [
        opened.once(("whole routes", each.index), partial(whole_routes, scene, each.index))
        for each in framed_with
    ]
    frame = routes_frame(scene, usual, routes)
    drawn = routes_map(scene, routes, factor_colour(factor.number), frame, size, tiles)
    if glance := glance_of(opened.model, factor.index):
        drawn.layers += trip_layers(scene, glance, shows_records()) if with_trips else []
        add_ends(drawn, scene, glance, frame, size)
    return drawn


def factor_route(opened: OpenModel, factor: FactorSummary) -> None:
    if glance := glance_of(opened.model, factor.index):
        st.html(piece("main_route", glance.route, factor_colour(factor.number)))


def factor_facts(opened: OpenModel, factor: FactorSummary) -> None:
    glance = glance_of(opened.model, factor.index)
    show_numbers(glance_numbers(factor, glance))
    if glance:
        facts(glance_rows(glance))
    else:
        st.caption("No trip lies mostly in this pattern: it is made of parts of trips.")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.html(piece("stability", factor, stability_text(factor, watch_stability(opened))), width="content")
        measures = {"Stability": factor.stability, "Coherence (PMI)": factor.pmi}
        st.caption(
            " · ".join(f"{name} {value:.2f}" for name, value in measures.items() if value is not None),
            help="\n\n".join([WHAT_STABILITY_IS, WHAT_PMI_IS, HOW_TRIPS_COUNT]),
        )


def factor_times(opened: OpenModel, factor: FactorSummary, key: str) -> None:
    model, picture = opened.model, st.container()
    relative = st.toggle(
        "Relative to all traffic",
        key=f"{key}-relative",
        persist_state="session",
        help="At 2×, the pattern is twice as busy in that bin as all traffic would suggest. Whiskers "
        "show what chance could do to a bar (95%). Bins with few trips are drawn towards 1×.",
    )
    group = opened.once("groups", lambda: factor_groups(model))[factor.index]
    times = time_profile(model, group, model.time_counts[:, factor.index])
    with picture:
        show_chart(
            time_chart(times, factor_colour(factor.number), "This pattern", taller(215), relative), key
        )


def factor_tables(opened: OpenModel, factor: FactorSummary, routes: Routes) -> None:
    model, name = opened.model, f"factor-{factor.number}"
    route_tab, vehicle_tab, time_tab = st.tabs(
        ["Routes", "Vehicles", "Times"], key="pattern-tables", on_change="rerun"
    )
    if route_tab.open:
        columns = {
            "route": st.column_config.TextColumn("Route", width=820),
            "probability": percent_column("Probability", "The route's share of this pattern (φ)."),
            "passages": count_column("Passages", "How often it was driven as part of this pattern."),
            "lift": decimal_column("Lift", 1, _WHAT_LIFT_IS),
        }
        with route_tab:
            show_table(route_table(model, routes), f"{name}-routes", columns)
    elif vehicle_tab.open:
        columns = {
            "id": st.column_config.TextColumn("Vehicle"),
            "probability": percent_column("Share of the pattern", "How much of it this vehicle drives (ψ)."),
            "own_share": percent_column("Share of its own driving", "How much of that is in this pattern."),
        }
        with vehicle_tab:
            if model.dataset.has_vehicles:
                show_table(object_table(model, factor.index, _TOP_VEHICLES), f"{name}-vehicles", columns)
            else:
                st.caption("These trips have no vehicle ids.")
    else:
        columns = {
            "bin": st.column_config.NumberColumn("Bin"),
            "label": st.column_config.TextColumn("Time"),
            "probability": percent_column("This pattern"),
            "all_traffic": percent_column("All traffic"),
        }
        with time_tab:
            show_table(time_table(model, model.time_counts[:, factor.index]), f"{name}-times", columns)


def _picked(name: str) -> None:
    choose(**{name: st.session_state[name]})


def _step_button(label: str, icon: str, number: int, k: int) -> None:
    st.button(
        "",
        key=label.lower(),
        icon=f":material/{icon}:",
        help=f"{label} pattern",
        on_click=lambda: choose(factor=number),
        disabled=not 1 <= number <= k,
    )


def _rename(opened: OpenModel, factor: FactorSummary) -> None:
    with (
        st.popover("Rename", icon=":material/edit:"),
        st.form(f"rename-{opened.id}-{factor.number}", border=False),
    ):
        name = st.text_input(
            "Name",
            factor.name,
            key=f"name-{opened.id}-{factor.label}",
            help="It shows on every page and in the report. Empty it for the name made from the data.",
        )
        renaming = workspace().models.rename_factor
        if st.form_submit_button("Save", type="primary") and attempt(
            renaming, opened.id, factor.number, name
        ):
            st.rerun()
