"""A street map drawn by the vehicles themselves: the density of their GPS points, as one picture."""

import base64
import io

import numpy as np
import pydeck
from PIL import Image

from tralfm_core.dataset import GpsPoints
from tralfm_core.figures.maps.decks import layer
from tralfm_core.figures.maps.geometry import Frame
from tralfm_core.figures.theme import GREY, rgba

_MOST_POINTS, _MOST_PIXELS, _PIXELS_A_POINT = 3_000_000, 3_000_000, 6
_SHADES = 8


def density_layer(points: GpsPoints) -> pydeck.Layer:
    """The fewer the points, the coarser the picture, so that they still join up."""
    degrees = points.degrees(slice(None, None, len(points.lon_e6) // _MOST_POINTS + 1))
    frame = Frame.around(degrees, trim=0.004)
    pixel = np.sqrt(frame.width * frame.height / min(_MOST_PIXELS, _PIXELS_A_POINT * len(degrees)))
    half = np.array([frame.width, frame.height]) / 2
    width, height = np.clip(2 * half / pixel, 1, 4096).astype(int)
    columns, rows = np.floor((frame.offsets(degrees) / half + 1) / 2 * [width, height]).astype(np.int64).T
    inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    counts = np.bincount((rows * width + columns)[inside], minlength=width * height).reshape(height, width)
    darkness = np.log1p(counts) / np.log1p(np.quantile(counts[counts > 0], 0.98) if inside.any() else 1)
    picture = Image.fromarray(np.ceil(darkness.clip(0, 1) * (_SHADES - 1)).astype(np.uint8)[::-1])
    picture.putpalette(rgba(GREY)[:3] * _SHADES)
    file = io.BytesIO()
    picture.save(file, "png", transparency=np.linspace(0, 235, _SHADES).astype(np.uint8).tobytes())
    image = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    bounds = frame.points_at(np.array([-half, half])).ravel().tolist()
    return layer("BitmapLayer", "density", [], image=image, bounds=bounds)
