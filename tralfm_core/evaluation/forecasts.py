"""Measures of the blend alone: GPS positions, calibration, destinations and the minutes left."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.cutting import latest_points, latest_times_s
from tralfm_core.dataset import Locations, Trajectories
from tralfm_core.degrees import METRES_PER_DEGREE
from tralfm_core.predict.answers import Endings, Ranking

FORECAST_MEASURES = {
    "top1_from_gps": "Next location right, from the GPS position",
    "calibration_gap": "Mean gap between the first choice's probability and its success",
    "place_top1": "Last place right",
    "place_calibration_gap": "Mean gap between that place's probability and its success",
    "destination_error_m": "Mean error of the destination, in metres",
    "last_point_error_m": "The same if the trip is taken to end where it was last seen",
    "minutes_error": "Mean error of the minutes left",
    "minutes_in_range": "Trips that end within the range of minutes (0.8 is intended)",
}

_BAND_EDGES = np.arange(0.05, 1, 0.1)


def forecast_measures(
    locations: Locations,
    whole: Trajectories,
    paths: Trajectories,
    ranking: Ranking,
    endings: Endings,
    places: NDArray[np.int32],
) -> dict[str, float]:
    """Of the answers to `paths`, the beginnings of the trips `whole`, which ended at these `places`.

    A measure that the data cannot give is left out. A path without an answer is taken to end at once.
    """
    following = whole.locations[whole.starts[:-1] + paths.lengths]
    right, right_place = ranking.locations[:, 0] == following, endings.places.locations[:, 0] == places
    low, minutes, high = np.nan_to_num(endings.minutes).T
    left = (latest_times_s(whole) - latest_times_s(paths)) / 60
    now, end = latest_points(locations, paths), latest_points(locations, whole)
    placed = np.isfinite(now + end).all(axis=1)
    measures = {"top1_from_gps": right.mean()} if paths.points else {}
    measures |= {
        "calibration_gap": calibration_gap(ranking.probabilities[:, 0], right),
        "place_top1": right_place.mean(),
        "place_calibration_gap": calibration_gap(endings.places.probabilities[:, 0], right_place),
        "minutes_error": abs(minutes - left).mean(),
        "minutes_in_range": ((low <= left) & (left <= high)).mean(),
    }
    if placed.any():
        guessed = np.where(np.isnan(endings.points), now, endings.points)
        measures["destination_error_m"] = haversine_m(guessed, end)[placed].mean()
        measures["last_point_error_m"] = haversine_m(now, end)[placed].mean()
    return {name: float(value) for name, value in measures.items()}


def forecast_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value > 1 else f"{value:.3f}"


def calibration_gap(given: NDArray[np.float64], came_true: NDArray[np.bool_]) -> float:
    """The expected calibration error, over bands of probability 0.1 wide."""
    return float(abs(np.bincount(np.digitize(given, _BAND_EDGES), given - came_true)).sum() / len(given))


def haversine_m(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.float64]:
    """The great-circle distance, by which the Porto challenge scored destinations."""
    (lon, lat), (end_lon, end_lat) = np.radians(start.T), np.radians(end.T)
    half = np.sin((end_lat - lat) / 2) ** 2 + np.cos(lat) * np.cos(end_lat) * np.sin((end_lon - lon) / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(half))) * METRES_PER_DEGREE
