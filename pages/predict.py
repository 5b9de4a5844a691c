"""Play a recorded trip, or click a path together, and see where the vehicle is likely to go and to end."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame
from pages.widgets.common.header import credit, require_model, title_row
from pages.widgets.common.panels import show_part
from pages.widgets.common.selection import linked
from pages.widgets.predict.path_builder import BUILDING, build_path, prepare_paths
from pages.widgets.predict.trip_replay import REPLAYING, replay
from tralfm_core.predict.answers import METHODS

MODES = (REPLAYING, BUILDING)
PATH_PARTS = ("path", "vehicle", "day", "time")  # in the address
METHOD_NAMES = {"blend": "Blend", "tralfm": "Paper's equation"}

ensure_frame()
info, opened = require_model(title_row("Where next?"))
with st.spinner("Preparing the predictor"):
    predictor = opened.loaded.predictor

row = st.container(horizontal=True, vertical_alignment="bottom")
st.session_state.setdefault("mode", BUILDING if set(PATH_PARTS) & set(st.query_params) else REPLAYING)
mode = row.segmented_control("Trip", MODES, required=True, key="mode", persist_state="session")
linked("method", {name: name for name in METHODS}, "method", METHODS[0])
method = row.segmented_control(
    "Predictor",
    METHODS,
    required=True,
    format_func=METHOD_NAMES.__getitem__,
    key="method",
    persist_state="session",
    help="For the next location. The blend weighs where similar trips went, and the vehicle's habits. "
    "The paper's equation uses the patterns alone, and is usually less accurate.",
)
if mode == BUILDING:
    show_part(build_path, opened, predictor, method or METHODS[0], row)
else:
    replay(opened, predictor, method or METHODS[0], row)
credit(info)
prepare_paths(opened)
