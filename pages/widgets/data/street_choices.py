"""Giving a stored dataset streets: from an upload, or from Overpass at the press of a button."""

from urllib.parse import urlsplit

import streamlit as st

from pages.widgets.common.jobs import submit
from pages.widgets.common.store import workspace
from pages.widgets.common.text import notice, say
from tralfm_core.errors import TralfmError
from tralfm_core.workspace import DatasetInfo

WHAT_STREETS_DO = (
    "An OpenStreetMap extract (.osm.pbf or .osm) or GeoJSON lines. GPS trips are matched to the streets, "
    "routes between cameras follow them, and they are drawn under every map."
)


@st.dialog("Add streets", width="medium")
def add_streets_dialog(info: DatasetInfo) -> None:
    from tralfm_core.places.streets.overpass import overpass_address, overpass_query
    from tralfm_core.places.streets.ways import Area

    space = workspace()
    try:
        area = Area.of(space.datasets.load(info.id))
    except TralfmError as error:
        notice(str(error))
        return
    say("This makes a copy of the dataset, with streets. The dataset itself and its models stay as they are.")
    file = st.file_uploader(WHAT_STREETS_DO, key=f"streets-for-{info.id}")
    if st.button("Use this file", type="primary", disabled=file is None) and file:
        submit(lambda: space.jobs.submit_streets(info.id, space.uploads.stage([(file.name, file)]).id))
    st.subheader("Or fetch them", anchor=False)
    try:
        query = overpass_query(area)
    except TralfmError as error:
        notice(str(error))
        return
    say(
        f"This sends one request to {urlsplit(overpass_address()).hostname}, which then knows this machine's "
        f"address and the box round your data: {area}. No record, vehicle or time is sent. The public "
        "Overpass service is shared, so use it now and then, and an extract for regular work."
    )
    with st.expander("The whole request"):
        st.code(query, language=None, wrap_lines=True)
    if st.button("Fetch from OpenStreetMap", icon=":material/cloud_download:"):
        submit(lambda: space.jobs.submit_streets(info.id))
