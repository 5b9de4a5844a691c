"""Putting paths, in words, to a baseline."""

import numpy as np

from tests.builders import dataset_of, trip
from tralfm_core.evaluation.baselines.candidates import candidate_steps

ZONE = "Pacific/Auckland"  # half a day from UTC, so that a method on the wrong clock fails


def ask(trips, paths, score):
    """For each path, its candidates' scores by id. `score(train, candidates)` is the method."""
    everything = [trip(each) if isinstance(each, str) else each for each in (*trips, *paths)]
    order = sorted(range(len(everything)), key=lambda index: (everything[index][0], everything[index][2]))
    dataset, place = dataset_of(*everything, timezone=ZONE), np.argsort(order)
    train = dataset.take(np.sort(place[: len(trips)]))
    candidates = candidate_steps(train.trajectories, dataset.trajectories.take(place[len(trips) :]))
    answers = [{} for _ in paths]
    for path, location, value in zip(
        candidates.path, candidates.location, score(train, candidates), strict=True
    ):
        answers[path][dataset.locations.ids[location]] = value
    return answers
