"""The landing page: the findings, which patterns move when, and a card for each."""

from functools import partial

import streamlit as st

from pages.widgets.common.frame import ensure_frame
from pages.widgets.common.gallery import factor_gallery, show_numbers
from pages.widgets.common.header import credit, require_model, title_row
from pages.widgets.common.map_panel import map_footer, show_map
from pages.widgets.common.panels import show_chart, show_part
from pages.widgets.common.sharing import share_buttons
from pages.widgets.common.stability import watch_stability
from pages.widgets.common.text import say
from pages.widgets.common.window import grown, taller
from pages.widgets.overview.findings_row import show_findings
from tralfm_core.analysis.factors.week import active_factors, opening_bin
from tralfm_core.clock import bin_labels
from tralfm_core.figures.charts.common import ranked_bars
from tralfm_core.figures.charts.times import week_chart
from tralfm_core.figures.maps.routes import activity_map
from tralfm_core.figures.maps.trip_ends import with_area_names
from tralfm_core.figures.theme import factor_colour
from tralfm_core.figures.wording import (
    HOW_TO_READ_CARDS,
    HOW_TRIPS_COUNT,
    WHAT_PATTERNS_ARE,
    WHAT_STABILITY_IS,
    data_sentence,
    headline_numbers,
)

MAP_SIZE = (660, 450)

ensure_frame()
row = title_row("How the city moves")
info, opened = require_model(row)
model, scene, factors = opened.model, opened.scene, opened.factors
with row:
    share_buttons(info, opened)

measuring = watch_stability(opened)
# Before the map: without a GPU, a browser shows nothing more until it has drawn that.
show_findings(opened, factors, measuring)


def week() -> None:
    picture, side = st.columns([3, 2], gap="medium")
    labels = bin_labels(model.settings.bin_hours)
    with (controls := side.container(gap="xxsmall")):
        label = st.container(key="week-slider").select_slider(
            "Slide through the week", labels, labels[opening_bin(model, factors)], key=f"at-{info.id}"
        )
        now = labels.index(label)
        active = active_factors(model, factors, now)
    with picture, st.container(gap="xxsmall"):
        show_map(
            lambda size, tiles: with_area_names(activity_map(scene, active, size, tiles), scene, size),
            MAP_SIZE,
            "week-map",
            scene,
        )
        map_footer(scene, "Each number is a pattern. Wider lines are busier at this time.")
    with controls:  # after the map, whose shaders then compile while the browser loads plotly
        show_chart(week_chart(model, factors, now, taller(140)), "week")
        st.caption(f"Busiest patterns, {label.lower()}" if active else f"No traffic: {label.lower()}")
        names, shares = [factor.label for factor, _ in active], [share for _, share in active]
        show_chart(ranked_bars(names, shares, [factor_colour(each.number) for each, _ in active]), "active")


show_part(week)
st.header("The patterns, largest first", anchor=False)
words, numbers = st.columns([3, 2], gap="medium", vertical_alignment="center")
with words:
    say(f"{opened.once('sentence', lambda: data_sentence(model))} {WHAT_PATTERNS_ARE}")
with numbers:
    show_numbers(opened.once("numbers", lambda: headline_numbers(model)))
st.caption(f"{HOW_TO_READ_CARDS} Click one for a closer look.", help=f"{WHAT_STABILITY_IS} {HOW_TRIPS_COUNT}")
factor_gallery(opened, factors, measuring)
credit(info)
size, bins = grown(MAP_SIZE), range(len(model.time_counts))
opened.prepare(
    "week", (partial(activity_map, scene, active_factors(model, factors, at), size) for at in bins)
)
