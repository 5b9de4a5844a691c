"""Clusters of vehicles that drive the same patterns, and single vehicles."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame, page
from pages.widgets.common.header import credit, require_model, title_row
from pages.widgets.common.panels import show_part
from pages.widgets.common.selection import link_to
from pages.widgets.common.store import shows_records
from pages.widgets.common.text import notice
from pages.widgets.vehicles.cluster_views import choose_grouping, cluster_gallery, cluster_pictures
from pages.widgets.vehicles.picker import pick_vehicle
from pages.widgets.vehicles.vehicle_views import vehicle_details

ensure_frame()
info, opened = require_model(title_row("Vehicles that drive alike"))
if not opened.model.dataset.has_vehicles:
    notice("These trips have no vehicle ids, so there are no vehicles to compare. The patterns need none.")
    st.page_link(
        page("factors"), label="See the patterns", icon=":material/arrow_forward:", query_params=link_to()
    )
    st.stop()


def clusters() -> None:
    grouping = choose_grouping(opened)
    cluster_pictures(opened, grouping)

    cluster_tab, vehicle_tab = st.tabs(["The clusters", "One vehicle"], key="vehicle-tabs", on_change="rerun")
    with cluster_tab:
        if cluster_tab.open:
            show_part(cluster_gallery, opened, grouping)
    with vehicle_tab:
        if vehicle_tab.open:
            with st.container(horizontal=True, width=700):
                code = pick_vehicle(opened, "Search, or click a dot above")
            if code is not None:
                vehicle_details(opened, grouping, code)


show_part(clusters)
if not shows_records():
    st.caption("This dashboard is read-only, so vehicles go by pseudonyms.")
credit(info)
