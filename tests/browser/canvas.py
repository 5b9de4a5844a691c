"""What a map's canvas shows, and where on it a point lies."""

import io

import numpy as np
from PIL import Image

from tralfm_core.figures.theme import rgba


def shows_colour(tab, *colours):
    """Wait until the first map has a good patch of one of these colours. Lines are a little translucent."""

    def patch():
        picture = tab.page.screenshot(clip=tab.map().bounding_box())
        pixels = np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), int)
        return any((abs(pixels - rgba(each)[:3]).max(axis=2) < 26).sum() > 500 for each in colours)

    tab.until(patch)


def pixel_of(tab, view, lon, lat):
    """By the web Mercator projection, in which the world is 512 pixels wide at zoom 0."""

    def northing(degrees):
        return np.arcsinh(np.tan(np.radians(degrees)))

    box, radius = tab.map().bounding_box(), 512 * 2**view.zoom / (2 * np.pi)
    return (
        box["x"] + box["width"] / 2 + radius * np.radians(lon - view.longitude),
        box["y"] + box["height"] / 2 - radius * (northing(lat) - northing(view.latitude)),
    )
