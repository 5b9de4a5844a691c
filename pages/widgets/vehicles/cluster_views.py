"""The clusters on the Vehicles page."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import streamlit as st

from pages.widgets.common.gallery import card_grid, numbered_title, show_card
from pages.widgets.common.map_panel import map_footer, show_map
from pages.widgets.common.panels import csv_button, show_chart
from pages.widgets.common.store import OpenModel, shows_records
from pages.widgets.common.text import Tone, notice
from pages.widgets.common.waiting import awaited
from pages.widgets.common.window import taller
from pages.widgets.vehicles.picker import choose_vehicle, chosen_vehicle, finder_of
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.analysis.factors.time_profiles import time_profile
from tralfm_core.analysis.vehicles.clusters import MAX_CLUSTERS, Suggestion, suggest_clusters
from tralfm_core.analysis.vehicles.embedding import Embedding, embed_objects
from tralfm_core.analysis.vehicles.grouping import (
    ClusterSummary,
    Grouping,
    group_objects,
    min_trips_choices,
    usual_min_trips,
)
from tralfm_core.export.tables import members_table
from tralfm_core.figures.cards import Card, cluster_card
from tralfm_core.figures.charts.clusters import mix_chart, profile_heat_map, scatter_chart
from tralfm_core.figures.charts.times import time_chart
from tralfm_core.figures.maps.routes import routes_map
from tralfm_core.figures.theme import cluster_colour
from tralfm_core.figures.wording import counted, plural, vehicle_count

_CLUSTERING = "Clustering the vehicles"
_HEIGHT = 340
_MAP_SIZE = (620, 400)
_TONES: dict[str, Tone] = {"clear": "success", "weak": "info", "none": "warning", "unknown": "warning"}


def choose_grouping(opened: OpenModel) -> Grouping:
    model, usual = opened.model, opened.once("min-trips", lambda: usual_min_trips(opened.model))
    controls, words = st.columns([2, 3], gap="medium", vertical_alignment="center")
    row = controls.container(horizontal=True, gap="medium")
    choices = opened.once("min-trips-choices", lambda: min_trips_choices(model))
    min_trips = row.selectbox(
        "Fewest trips",
        choices,
        choices.index(usual),
        key=f"min-trips-{opened.id}",
        persist_state="session",
        help="Vehicles with fewer trips are left out: one or two trips show no habit.",
        width=150,
    )
    suggestion = awaited(opened, *_suggester(opened, min_trips), _CLUSTERING)
    count = row.slider(
        f"Clusters ({suggestion.count} suggested)",
        2,
        MAX_CLUSTERS,
        suggestion.count,
        key=f"clusters-{opened.id}-{min_trips}",
        persist_state="session",
        help="Vehicles are grouped by their mix of patterns (ψ). The suggestion separates the groups best.",
    )
    grouping = awaited(opened, *_grouper(opened, min_trips, count, suggestion), _CLUSTERING)
    st.session_state[f"grouping-{opened.id}"] = grouping
    if min_trips == usual:
        counts = sorted(range(2, MAX_CLUSTERS + 1), key=lambda other: abs(other - count))
        groups = (partial(opened.once, *_grouper(opened, min_trips, other, suggestion)) for other in counts)
        minimums = (partial(opened.once, *_suggester(opened, other)) for other in choices)
        opened.prepare("clusters", [partial(finder_of, opened), *groups, *minimums])
    with words:
        vehicles = opened.once("vehicles", lambda: vehicle_count(model))
        left = f"{len(grouping.clusters.objects):,} of {counted(vehicles, 'vehicle')}"
        notice(
            f"{left} made at least {counted(min_trips, 'trip')}. {suggestion.explanation}",
            _TONES[suggestion.verdict],
        )
    return grouping


def _suggester(opened: OpenModel, min_trips: int) -> tuple[Hashable, Callable[[], Suggestion]]:
    """What `once` takes. All that the page opens with for this minimum is worked out with it."""

    def suggest() -> Suggestion:
        suggestion = suggest_clusters(opened.model, min_trips=min_trips)
        opened.once(*_grouper(opened, min_trips, suggestion.count, suggestion))
        _embedding(opened, min_trips)
        return suggestion

    return ("suggestion", min_trips), suggest


def _grouper(
    opened: OpenModel, min_trips: int, count: int, suggestion: Suggestion
) -> tuple[Hashable, Callable[[], Grouping]]:
    def group() -> Grouping:
        grouping = group_objects(opened.model, opened.scene.default_routes, min_trips, count, suggestion)
        _cards(opened, grouping)
        return grouping

    return ("grouping", min_trips, count), group


def _embedding(opened: OpenModel, min_trips: int) -> Embedding:
    return opened.once(("embedding", min_trips), lambda: embed_objects(opened.model, min_trips=min_trips))


def _cards(opened: OpenModel, grouping: Grouping) -> list[Card]:
    key = ("cluster-cards", grouping.min_trips, len(grouping.summaries))
    return opened.once(key, lambda: [cluster_card(opened.scene, each) for each in grouping.summaries])


def cluster_pictures(opened: OpenModel, grouping: Grouping) -> None:
    model, clusters, embedding = opened.model, grouping.clusters, _embedding(opened, grouping.min_trips)
    marked = chosen_vehicle(opened)
    if marked is not None and marked not in embedding.objects:
        embedding = embedding.including(model, marked)

    def clicked() -> None:
        for point in st.session_state["scatter"].selection.points[:1]:
            choose_vehicle(opened, point["customdata"])
            st.session_state["vehicle-tabs"] = "One vehicle"

    height = taller(_HEIGHT)
    scatter, heat = st.columns(2, gap="medium")
    with scatter, st.container(gap="xxsmall"):
        drawn = len(embedding.objects)
        sampled = f" {drawn:,} are drawn." if drawn < len(clusters.objects) else ""
        st.markdown(f"**Each dot is a vehicle.** Near ones drive alike. Click one to see it below.{sampled}")
        figure = scatter_chart(embedding, clusters, model.dataset.object_ids, marked, height)
        show_chart(figure, "scatter", on_select=clicked, selection_mode="points")
    with heat, st.container(gap="xxsmall"):
        st.markdown("**What each cluster drives:** the share of its traffic in each pattern.")
        show_chart(profile_heat_map(clusters, opened.factors, height), "heat")


def cluster_gallery(opened: OpenModel, grouping: Grouping) -> None:
    cards, grid = _cards(opened, grouping), card_grid(opened)
    for cluster, card in zip(grouping.summaries, cards, strict=True):
        if show_card(grid, card, f"cluster-{cluster.number}").button(
            f"**{cluster.size:,}** {plural(cluster.size, 'vehicle')}",
            key=f"open-cluster-{cluster.number}",
            type="tertiary",
            icon=":material/open_in_full:",
            icon_position="right",
        ):
            _show_cluster(opened, cluster, opened.factors)
    if shows_records():
        csv_button(
            lambda: members_table(opened.model, grouping), "vehicles", "Download each vehicle's cluster"
        )


@st.dialog("A cluster of vehicles", width="large")
def _show_cluster(opened: OpenModel, cluster: ClusterSummary, factors: Sequence[FactorSummary]) -> None:
    scene, colour = opened.scene, cluster_colour(cluster.number)
    numbered_title(cluster.number, f"{cluster.name} · {counted(cluster.size, 'vehicle')}", colour)
    picture, side = st.columns([3, 2], gap="medium")
    with picture:
        draw = partial(routes_map, scene, cluster.routes, colour, scene.frame_for(cluster.routes.locations))
        show_map(draw, _MAP_SIZE, "cluster-map", scene, fixed=True)
        map_footer(scene, "The routes that its vehicles drive most.")
    with side:
        show_chart(
            time_chart(
                time_profile(opened.model, cluster.trips, cluster.time_counts), colour, "This cluster"
            ),
            "cluster-times",
        )
        st.markdown("**Its main patterns**")
        show_chart(mix_chart(cluster.profile, factors, 3), "cluster-mix")
