"""The online map that a visitor can switch on under the routes. Its style is a setting."""

import os
from urllib.parse import urlsplit

from tralfm_core.errors import TralfmError

STYLE_VARIABLE, DARK_STYLE_VARIABLE = "TRALFM_BASEMAP", "TRALFM_BASEMAP_DARK"
# OpenFreeMap needs no key and allows commercial use. Its styles carry their own credit.
_LIGHT, _DARK = "https://tiles.openfreemap.org/styles/positron", "https://tiles.openfreemap.org/styles/dark"


def basemap_style(dark: bool = False) -> str | None:
    """The address of a MapLibre style, or None where the basemap is turned off."""
    light = os.environ.get(STYLE_VARIABLE, "").strip()
    if light.lower() == "none":
        return None
    style = (os.environ.get(DARK_STYLE_VARIABLE, "").strip() or light or _DARK) if dark else light or _LIGHT
    if not style.startswith(("https://", "http://")):
        raise TralfmError(
            f'The basemap\'s style is "{style}". Set {STYLE_VARIABLE} and {DARK_STYLE_VARIABLE} to the web '
            f'addresses of MapLibre styles, or {STYLE_VARIABLE} to "none".'
        )
    return style


def basemap_host(dark: bool = False) -> str | None:
    return urlsplit(basemap_style(dark) or "").hostname
