"""Small models for the predictor's tests."""

from typing import NamedTuple

import numpy as np

from tests.builders import dataset_of, trip
from tralfm_core.dataset import Dataset, GpsPoints, Locations, Trajectories, starts_of
from tralfm_core.model import FactorModel, ModelSettings, build_units
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend


class Trip(NamedTuple):
    location_ids: list
    object_id: str | None = None
    times_s: tuple = ()
    problem: str | None = None
    points: np.ndarray | None = None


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


def degrees_at(metres):
    """Of points so many metres east and north of 0°, 0°."""
    return np.array(metres, float) / 111_195


def cell_ids(metres):
    return [f"r{north}c{east}" for east, north in np.floor_divide(metres, 200).astype(int)]


def gps_dataset(tracks, step_s=15):
    """On cells of 200 m. Each track is a list of (east, north) in metres, driven by a vehicle of its own."""
    cells = [np.array(cell_ids(track)) for track in tracks]
    arrivals = [np.flatnonzero(each != np.append("", each[:-1])) for each in cells]
    visited = np.concatenate([each[at] for each, at in zip(cells, arrivals, strict=True)])
    ids, codes = np.unique(visited.astype(object), return_inverse=True)
    middles = degrees_at([[200 * int(part) + 100 for part in each[1:].split("c")[::-1]] for each in ids])
    elapsed_s = np.concatenate([step_s * np.arange(len(track), dtype=np.int32) for track in tracks])
    points = GpsPoints(
        starts_of(np.array([len(track) for track in tracks])),
        *np.rint(degrees_at(np.concatenate(tracks)).T * 1e6).astype(np.int32),
        elapsed_s,
        np.concatenate(arrivals).astype(np.int32),
    )
    starts, vehicles = starts_of(np.array([len(each) for each in arrivals])), np.arange(len(tracks))
    times_s = 1_709_539_200 + step_s * points.arrivals.astype(np.int64)
    trips = Trajectories(starts, vehicles.astype(np.int32), codes.astype(np.int32), times_s, points)
    return Dataset(
        trips, Locations(ids, ids, *middles.T, 200), vehicles.astype(str).astype(object), "UTC", "gps"
    )


def gps_trip(track, step_s=15):
    times_s = 1_709_539_200 + step_s * np.arange(len(track))
    return Trip(cell_ids(track), None, times_s, points=np.column_stack([degrees_at(track), times_s]))


def chances(prediction):
    return {option.location: option.probability for option in prediction.next}
