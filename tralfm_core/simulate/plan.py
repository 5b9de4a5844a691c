"""The made-up city as drawn by its planner, in kilometres east and north of its middle."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.degrees import METRES_PER_DEGREE, axis_scales

Points = NDArray[np.float64]  # (..., 2) kilometres

# In the open South Atlantic, so that the city lies over no real map and its clocks never change.
CENTRE_LON, CENTRE_LAT = -3.5, -38.5
_KM_PER_DEGREE = round(METRES_PER_DEGREE / 1000, 1)


def degrees(points: Points) -> NDArray[np.float64]:
    """(..., 2) longitude and latitude."""
    scale = _KM_PER_DEGREE * axis_scales(CENTRE_LAT)
    return np.array([CENTRE_LON, CENTRE_LAT]) + points / scale


@dataclass(frozen=True)
class Road:
    name: str
    speed_kmh: float
    course: list[tuple[float, float]]  # a smooth curve passes through these


@dataclass(frozen=True)
class Place:
    name: str
    use: str  # what people go there for
    x: float
    y: float
    radius_km: float


# fmt: off
RIVER = [
    (-17, 3.4), (-14.5, 1.6), (-12, 2.3), (-10, 1.0), (-7.7, 1.8), (-5.7, 1.2), (-4.3, -0.2), (-2.8, -0.2),
    (-1.5, -0.95), (-0.1, -0.7), (1.1, -0.2), (2.3, -0.9), (3.3, -2.0), (4.8, -2.05), (6.3, -2.6),
    (8.5, -2.2), (11, -3.6), (14, -3.1), (17, -4.4),
]

# A road that ends close to an earlier one joins it.
ROADS = [
    Road("Ring Road", 60, [
        (-5.5, -0.8), (-5.0, 0.8), (-4.2, 2.6), (-2.2, 3.9), (0.5, 4.1), (3.0, 3.6), (4.7, 1.9), (5.0, -0.2),
        (4.4, -2.1), (3.2, -3.7), (0.6, -4.2), (-2.2, -4.0), (-4.6, -2.8), (-5.5, -0.8)]),
    Road("Boulevard", 47, [
        (-1.7, 0.9), (-0.6, 1.8), (0.9, 1.8), (2.0, 0.9), (1.8, -0.5), (1.0, -1.7),
        (-0.6, -2.15), (-1.95, -1.7), (-2.1, -0.5), (-1.7, 0.9)]),
    Road("High Street", 47, [
        (-9.5, 3.5), (-7.8, 3.4), (-6.2, 2.7), (-4.4, 2.1), (-3.1, 1.3), (-1.8, 0.65), (0, 0.5), (2.0, 0.7),
        (3.4, 0.2), (5, 0.1), (6.3, -0.6), (7.1, -1.7)]),
    Road("Kings Road", 47, [
        (0.1, 7), (-0.1, 5.6), (0.4, 4.1), (0.0, 2.8), (0.1, 1.8), (-0.15, 0.5), (0, -0.7), (0.1, -2.1),
        (-0.4, -3.2), (-0.4, -4.2), (-1.0, -5.6), (-0.9, -7)]),
    Road("Airport Road", 58, [(0.9, 0.6), (1.5, 1.5), (2.6, 2.2), (3.8, 2.9), (5.2, 3.3), (6.7, 3.7)]),
    Road("Hill Road", 45, [(-0.9, 0.5), (-1.25, 1.4), (-2.1, 2.5), (-2.7, 3.7), (-3.7, 5.0), (-4.2, 6.4)]),
    Road("Mill Lane", 45, [
        (-3.2, 1.35), (-3.45, -0.2), (-3.3, -1.5), (-3.7, -3.3), (-4.9, -4.9), (-6.4, -5.7)]),
    Road("West Road", 50, [(-9.5, -2.0), (-7.6, -2.2), (-5.4, -1.3), (-3.3, -1.45), (-2.1, -1.2)]),
    Road("Market Road", 50, [(1.05, -1.65), (1.9, -2.7), (3.0, -3.8), (4.8, -4.7), (7.4, -5.3)]),
    Road("Foundry Way", 45, [(2.7, 2.25), (3.3, 1.3), (3.45, 0.2), (3.2, -1.0), (2.4, -1.9), (1.8, -2.6)]),
    Road("Park Avenue", 45, [(-3.2, 1.35), (-2.6, 2.1), (-1.4, 2.85), (0.0, 2.85), (1.5, 2.95), (2.7, 2.25)]),
    Road("Orchard Road", 45, [(-3.4, -2.3), (-2.0, -3.0), (-0.4, -3.1), (0.8, -3.05), (1.8, -2.6)]),
    Road("Coast Road", 55, [(5.6, 3.4), (6.1, 2.2), (6.6, 1.0), (6.2, -0.5)]),
]

# From west to east.
BRIDGES = ["Heron Bridge", "Mill Bridge", "Abbey Bridge", "Old Bridge", "Iron Bridge", "Foundry Bridge",
           "Harbour Bridge"]

PLACES = [
    Place("Old Town", "nightlife", -0.5, 0.2, 0.7),
    Place("Exchange", "offices", 1.0, 1.0, 0.8),
    Place("Central Station", "station", 0.3, -1.5, 0.4),
    Place("University", "offices", -2.3, 1.4, 0.6),
    Place("Airport", "airport", 6.7, 3.7, 0.2),
    Place("Harbour", "works", 6.5, -1.3, 0.8),
    Place("Freight Yard", "depot", -6.7, -1.9, 0.5),
    Place("Southgate Mall", "shops", 2.4, -3.3, 0.4),
    Place("Northgate Market", "shops", 1.0, 3.4, 0.4),
    Place("Abbey School", "school", -2.6, -2.1, 0.3),
    Place("Park School", "school", -0.8, 2.5, 0.3),
    Place("Westfield", "homes", -5.6, 2.9, 1.3),
    Place("Highcliff", "homes", -3.0, 4.2, 1.2),
    Place("Northwood", "homes", 0.3, 5.0, 1.1),
    Place("Eastbrook", "homes", 4.3, 1.2, 1.3),
    Place("Millbank", "homes", -4.4, -3.3, 1.3),
    Place("Orchards", "homes", -0.8, -4.6, 1.2),
    Place("Saltmarsh", "homes", 4.5, -4.2, 1.1),
]

# x, y, half length, half width, turn in degrees
PARKS = [
    (-1.1, 3.45, 0.75, 0.36, 5), (-4.2, 0.95, 0.65, 0.42, 110), (2.6, 1.25, 0.42, 0.3, 120),
    (-1.0, -1.55, 0.5, 0.24, 0), (1.0, -3.6, 0.62, 0.3, 10), (4.0, -1.0, 0.62, 0.4, 70),
    (-0.7, 1.1, 0.26, 0.2, 40), (-7.0, 0.0, 1.3, 0.85, 10), (3.0, 5.1, 1.5, 0.8, -15),
    (-2.7, -5.3, 0.9, 0.65, 20), (7.2, 4.45, 1.6, 0.55, 17),
]
LAKES = [(3.2, 5.1, 0.7, 0.3, -25), (-1.2, 3.45, 0.24, 0.12, 20), (-7.2, -0.1, 0.4, 0.22, 40)]
RUNWAYS = [[(6.05, 4.2), (8.3, 4.88)], [(6.4, 4.08), (7.9, 4.53)]]
# fmt: on
