"""Small datasets for the evaluation tests, and a short way to run a study."""

import time

import numpy as np
import pandas as pd

from tests.builders import dataset_of, trip
from tralfm_core.api import read
from tralfm_core.degrees import from_local_metres
from tralfm_core.evaluation import plan_fits, run_fits


def wandering_trips(count=120, seed=0):
    """Six vehicles go round a ring of twelve locations, in strides of one to three, at any hour."""
    rng = np.random.default_rng(seed)
    trips = []
    for number in range(count):
        strides = rng.choice([1, 2, 3], rng.integers(4, 9), p=[0.6, 0.3, 0.1])
        stops = (rng.integers(12) + np.cumsum(strides)) % 12
        at = np.datetime64("2024-03-04T00:00") + np.timedelta64(97 * number, "m")
        trips.append(trip(" ".join(f"L{stop:02d}" for stop in stops), by=f"car{number % 6}", at=str(at)))
    return trips


def wandering_town(count=120, seed=0):
    return dataset_of(*wandering_trips(count, seed))


def sparse_gps_town(count=150):
    """Forty taxis drive three roads from one corner, with a point every 500 m, so most cells are skipped."""
    rng, rows = np.random.default_rng(0), []
    for number in range(count):
        heading = np.array([(1, 0), (0.7, 0.7), (0, 1)][number % 3])
        metres = (np.arange(8) + rng.random())[:, None] * 500 * heading + rng.normal(0, 40, (8, 2))
        for step, (lon, lat) in enumerate(from_local_metres(metres, np.array([-8.6, 41.15]))):
            at = np.datetime64("2024-03-04T00:00") + np.timedelta64(97 * number + step, "m")
            rows.append((f"taxi{number % 40}", str(at), lon, lat))
    return read(pd.DataFrame(rows, columns=["vehicle", "time", "lon", "lat"]))._dataset


def results_of(dataset, settings, **options):
    results = []
    run_fits(dataset, plan_fits(dataset, settings), on_result=results.append, **options)
    return results


def outcomes(results):
    """Everything about each result but its timing."""
    return {each.spec.key: each.to_json() | {"seconds": None} for each in results}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
