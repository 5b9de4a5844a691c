"""The dashboard's entry: `streamlit run app.py`."""

from pages.widgets.common.frame import run_app

run_app()
