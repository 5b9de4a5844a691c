"""Where the dashboard's scripts and the sample city are, in a checkout and in an installed wheel."""

from pathlib import Path

_BESIDE = Path(__file__).resolve().parents[1]
# The wheel keeps them in one folder, so that it adds no top-level `app`, `pages` or `data`.
_IS_CHECKOUT = (_BESIDE / "pyproject.toml").exists() and (_BESIDE / "app.py").exists()
DASHBOARD_FOLDER = _BESIDE if _IS_CHECKOUT else _BESIDE / "tralfm_dashboard"
SAMPLE_FOLDER = DASHBOARD_FOLDER / "data"
SAMPLE_TIMEZONE = "Etc/GMT"
