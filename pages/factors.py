"""One factor's routes beside its times of day, or two factors side by side."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame
from pages.widgets.common.gallery import numbered_title
from pages.widgets.common.header import credit, require_model, title_row
from pages.widgets.common.map_panel import map_footer
from pages.widgets.common.panels import show_part
from pages.widgets.factors.factor_views import (
    factor_facts,
    factor_map,
    factor_route,
    factor_tables,
    factor_times,
    pick_factors,
    prepare_maps,
    route_controls,
)
from tralfm_core.figures.theme import factor_colour

MAP_SIZE = (660, 400)
LEGEND = "○ start, □ end, ◇ both. Wider is likelier."

ensure_frame()
info, opened = require_model(title_row("The patterns, one by one"))


def chosen_factors() -> None:
    shown = pick_factors(opened)

    if len(shown) == 1:
        factor_route(opened, shown[0])
        picture, side = st.columns([3, 2], gap="medium")
        with picture, st.container(gap="xxsmall"):
            place = st.container()
            map_footer(opened.scene, LEGEND)
            choices = route_controls(opened)
        with place:
            routes = factor_map(opened, shown[0], choices, MAP_SIZE, "map")
        with side:
            factor_facts(opened, shown[0])
            show_part(factor_times, opened, shown[0], "times")
        show_part(factor_tables, opened, shown[0], routes)
    else:
        columns = st.columns(2, gap="medium")
        choices = route_controls(opened)
        map_footer(opened.scene, LEGEND)
        for side_name, column, factor in zip(("left", "right"), columns, shown, strict=True):
            with column:
                numbered_title(factor.number, factor.name, factor_colour(factor.number))
                factor_map(opened, factor, choices, (560, 330), f"map-{side_name}", framed_with=shown)
                factor_route(opened, factor)
                factor_facts(opened, factor)
                show_part(factor_times, opened, factor, f"times-{side_name}")


show_part(chosen_factors)
credit(info)
prepare_maps(opened, MAP_SIZE)
