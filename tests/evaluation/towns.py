"""Small datasets for the evaluation tests, and a short way to run a study."""

import time

import numpy as np

from tests.builders import dataset_of, trip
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


def results_of(dataset, settings, **options):
    results = []
    run_fits(dataset, plan_fits(dataset, settings), on_result=results.append, **options)
    return results


def outcomes(results):
    """Everything about each result but its timing."""
    return {each.spec.key: (each.ranks.tolist(), each.pmi, each.npmi, each.error) for each in results}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
