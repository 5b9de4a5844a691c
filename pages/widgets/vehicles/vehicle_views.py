"""One vehicle on the Vehicles page: its profile, its trips, and the vehicles most like it."""

from functools import partial

import streamlit as st

from pages.widgets.common.map_panel import map_footer, show_map
from pages.widgets.common.panels import (
    count_column,
    decimal_column,
    percent_column,
    show_chart,
    show_part,
    show_table,
)
from pages.widgets.common.store import OpenModel
from pages.widgets.common.text import say
from tralfm_core.analysis.factors.summaries import Routes, top_routes
from tralfm_core.analysis.factors.time_profiles import time_profile
from tralfm_core.analysis.vehicles.grouping import Grouping
from tralfm_core.analysis.vehicles.lookup import similar_table, trip_table
from tralfm_core.analysis.vehicles.profiles import activity_of, object_profiles
from tralfm_core.figures.charts.clusters import mix_chart
from tralfm_core.figures.charts.times import time_chart
from tralfm_core.figures.maps.routes import routes_map
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import BLUE, cluster_colour
from tralfm_core.model import FactorModel

_MAP_SIZE = (660, 430)
_SIMILAR = 10


def vehicle_details(opened: OpenModel, grouping: Grouping, code: int) -> None:
    model, scene = opened.model, opened.scene
    number, activity = int(grouping.clusters.numbers_of(code)), activity_of(model, code)
    colour = cluster_colour(number) if number else BLUE
    belonging = (
        f"is in cluster {grouping.summaries[number - 1].label}"
        if number
        else "has too few trips for a cluster"
    )
    say(f"{model.dataset.object_ids[code]} {belonging}.")
    picture, side = st.columns([3, 2], gap="medium")
    with picture:
        show_part(_map, scene, top_routes(model, activity.sequence_counts, 3 * scene.default_routes), colour)
    with side:
        st.markdown(
            "**Its mix of patterns**", help="The share of its driving that each pattern explains (from ψ)."
        )
        show_chart(mix_chart(object_profiles(model, [code])[0], opened.factors, 4), "vehicle-mix")
        show_chart(
            time_chart(
                time_profile(model, activity.trips, activity.time_counts), colour, "This vehicle", 220
            ),
            "vehicle-times",
        )
    show_part(_tables, model, grouping, code)


def _map(scene: Scene, routes: Routes, colour: str) -> None:
    draw = partial(routes_map, scene, routes, colour, scene.frame_for(routes.locations))
    show_map(draw, _MAP_SIZE, "vehicle-map", scene)
    map_footer(scene, "The routes that it drives most.")


def _tables(model: FactorModel, grouping: Grouping, code: int) -> None:
    trips, similar = st.tabs(
        ["Its trips", "The vehicles most like it"], key="vehicle-tables", on_change="rerun"
    )
    if trips.open:
        columns = {
            "start": st.column_config.DatetimeColumn("Start", format="ddd D MMM YYYY, HH:mm"),
            "minutes": decimal_column("Minutes", 0),
            "from": st.column_config.TextColumn("From"),
            "to": st.column_config.TextColumn("To"),
            "locations": count_column("Locations"),
            "factor": count_column("Pattern", "The pattern that explains most of the trip."),
        }
        with trips:
            show_table(trip_table(model, code), "trips", columns)
    else:
        columns = {
            "vehicle": st.column_config.TextColumn("Vehicle"),
            "likeness": percent_column(
                "Likeness", "100% is the same mix of patterns, and 0% is nothing shared."
            ),
            "trips": count_column("Trips"),
            "cluster": count_column("Cluster"),
        }
        table = similar_table(model, grouping.clusters, code, _SIMILAR, grouping.min_trips)
        with similar:
            show_table(table, "similar", columns)
