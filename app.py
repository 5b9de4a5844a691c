"""The dashboard's entry: `streamlit run app.py`."""

from pages.widgets.common.frame import run_app
from tralfm_core.machine import collect_garbage_rarely

collect_garbage_rarely()
run_app()
