"""The least that Streamlit can do for a map: a title and one line. `cold_start` starts it as it does ours."""

import sys

import pydeck
import streamlit as st
from streamlit.web.cli import main

from tralfm_core.figures.theme import factor_colour, rgba

if st.runtime.exists():
    st.title("One line")
    data, colour = [[[-1, 0], [1, 0]]], rgba(factor_colour(1))
    line = pydeck.Layer("PathLayer", data, get_path="-", get_color=colour, width_min_pixels=6)
    st.pydeck_chart(pydeck.Deck([line], initial_view_state=pydeck.ViewState(0, 0, 7), map_provider=None))
else:
    port = sys.argv[sys.argv.index("--port") + 1]
    settings = (f"port={port}", "address=127.0.0.1", "headless=true", "fileWatcherType=none")
    main(["run", __file__, "--browser.gatherUsageStats=false", *(f"--server.{each}" for each in settings)])
