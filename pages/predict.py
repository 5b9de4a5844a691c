"""Click a path together, or replay a real trip, and see where the vehicle is likely to go next."""

import streamlit as st

from pages.widgets.common.frame import ensure_frame
from pages.widgets.common.header import credit, require_model, title_row
from pages.widgets.common.selection import linked
from pages.widgets.predict.path_builder import build_path
from pages.widgets.predict.trip_replay import replay
from tralfm_core.predict import METHODS

MODES = {"Build a path": build_path, "Replay a real trip": replay}
METHOD_NAMES = {"blend": "Blend", "tralfm": "Paper's equation"}

ensure_frame()
info, opened = require_model(title_row("Where next?"))
with st.spinner("Preparing the predictor"):
    predictor = opened.predictor

row = st.container(horizontal=True, vertical_alignment="bottom")
mode = row.segmented_control("Path", list(MODES), default=next(iter(MODES)), required=True, key="mode")
linked("method", {name: name for name in METHODS}, "method", METHODS[0])
method = row.segmented_control(
    "Predictor",
    METHODS,
    required=True,
    format_func=METHOD_NAMES.__getitem__,
    key="method",
    persist_state="session",
    help="The blend joins the factors with counts of what followed this path and with the vehicle's habits. "
    "The paper's equation uses the factors alone, and is usually less accurate.",
)
MODES[mode](opened, predictor, method or METHODS[0], row)
credit(info)
