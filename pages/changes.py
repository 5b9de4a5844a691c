"""Two periods under one model: the patterns, roads and hours that changed, and each pattern day by day."""

import streamlit as st

from pages.widgets.changes.change_views import change_tables, headline, over_time, roads_and_patterns
from pages.widgets.changes.period_choice import choose_comparison
from pages.widgets.common.frame import ensure_frame
from pages.widgets.common.header import credit, require_model, title_row
from pages.widgets.common.panels import show_part
from pages.widgets.common.sharing import share_buttons

ensure_frame()
row = title_row("What changed?")
info, opened = require_model(row)
comparison = choose_comparison(info, opened)
st.session_state[f"comparison-{info.id}"] = comparison
with row:
    share_buttons(info, opened)

headline(opened, comparison)
for part in (roads_and_patterns, over_time, change_tables):
    show_part(part, opened, comparison)
credit(info)
