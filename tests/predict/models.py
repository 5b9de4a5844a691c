"""Small models for the predictor's tests."""

from typing import NamedTuple

import numpy as np

from tests.builders import dataset_of, trip
from tralfm_core.model import FactorModel, ModelSettings, build_units
from tralfm_core.predict import Predictor, fit_blend
from tralfm_core.predict.queries import make_queries


class Trip(NamedTuple):
    location_ids: list
    object_id: str | None = None
    times_s: tuple = ()
    problem: str | None = None


def model_of(dataset, assignments=None, **settings):
    """A model whose units have the factors given, or else random ones. No sampler runs."""
    settings = ModelSettings(**{"k": 3, "paper": True} | settings).resolved(dataset)
    units = build_units(dataset, settings.r, settings.bin_hours)
    if assignments is None:
        assignments = np.random.default_rng(0).integers(settings.k, size=len(units))
    assignments = np.array(assignments, np.uint16)

    def counts(rows, size):
        table = np.zeros((size, settings.k), np.int32)
        np.add.at(table, (rows, assignments), 1)
        return table

    return FactorModel(
        dataset,
        dataset.trajectories.take(np.arange(0)),
        settings,
        units,
        assignments,
        counts(units.sequence, len(units.sequences)),
        counts(units.spread(dataset.trajectories.objects), len(dataset.object_ids)),
        counts(units.time_bin, round(48 / settings.bin_hours)),
        ((0, 0.0),),
        0.0,
    )


def predictor_of(*trips, placed=True, **settings):
    model = model_of(dataset_of(*trips, placed=placed), **settings)
    return Predictor(model, fit_blend(model))


def random_walks(count, places, seed=0, longest=10, objects=5):
    """Trips that often come back to where they have been."""
    rng = np.random.default_rng(seed)
    walks = [np.cumsum(rng.integers(1, places, rng.integers(3, longest))) % places for _ in range(count)]
    return [
        trip(
            " ".join(f"P{place:02}" for place in walk),
            by=f"car{rng.integers(objects)}",
            at=f"2024-03-{rng.integers(1, 9):02} {rng.integers(24):02}:00",
            step_s=1,
        )
        for walk in walks
    ]


def paths_of(trajectories):
    return [trajectories.locations[trajectories.span(each)].tolist() for each in range(len(trajectories))]


def cuts_of(model, source, left_out=False):
    """Queries for every beginning of every trajectory of `source`, with each one's trajectory and path."""
    owners = np.repeat(np.arange(len(source)), source.lengths)
    firsts, ends = source.starts[owners], np.arange(len(owners)) + 1
    hidden = owners if left_out else np.full(len(owners), -1)
    queries = make_queries(
        model, source.locations, firsts, ends, source.objects[owners], source.times_s, hidden
    )
    return (
        queries,
        owners,
        [source.locations[first:end].tolist() for first, end in zip(firsts, ends, strict=True)],
    )


def chances(prediction):
    return {option.location: option.probability for option in prediction.next}
