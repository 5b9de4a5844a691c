"""A user's path, object and time turned into codes, with a note on whatever had to be left out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tralfm_core.dataset import starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel
from tralfm_core.predict.naming import LocationFinder
from tralfm_core.predict.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, Queries, TripSoFar, make_queries

_MAX_TIME_S = 9e9  # the year 2255; milliseconds given by mistake lie beyond


class Request(NamedTuple):
    path: list[int]
    owner: int
    time_s: int
    notes: list[str]


class RequestReader:
    def __init__(self, model: FactorModel) -> None:
        self._model = model
        self.finder = LocationFinder(model.dataset.locations)
        dataset = model.dataset
        self._travelled = np.bincount(dataset.trajectories.objects, minlength=len(dataset.object_ids)) > 0

    def of_path(self, path: Sequence[str], object_id: str | None, time_s: int | None) -> Request:
        """Every location must be known."""
        if isinstance(path, str):
            raise TralfmError(f'Give the path as a list of locations, such as ["{path}"].')
        return self._request([self.finder.require(str(each)) for each in path], object_id, time_s, [])

    def of_trip(self, trip: TripSoFar) -> Request:
        """Only the last location must be known: the path starts after the latest one that is not."""
        if trip.problem:
            raise TralfmError(trip.problem)
        path, notes = self.finder.find_all(trip.location_ids), []
        if path and path[-1] < 0:
            self.finder.require(str(trip.location_ids[-1]))
        if -1 in path:
            first = len(path) - path[::-1].index(-1)
            unknown, path = trip.location_ids[first - 1], path[first:]
            notes.append(f'The model has no location "{unknown}", so only the path after it is used.')
        return self._request(path, trip.object_id, trip.times_s[-1] if len(trip.times_s) else None, notes)

    def _request(self, path: list[int], object_id: str | None, time_s: int | None, notes: list) -> Request:
        if not path:
            raise TralfmError("The path is empty. Give at least one location.")
        time_s = UNKNOWN_TIME if time_s is None else time_s
        if time_s != UNKNOWN_TIME and not abs(time_s) < _MAX_TIME_S:
            raise TralfmError(f"The time {time_s} is out of range. Give Unix time in seconds.")
        owner = UNKNOWN_OBJECT
        if object_id is not None:
            owner = self._model.dataset.object_codes.get(str(object_id), UNKNOWN_OBJECT)
            if owner == UNKNOWN_OBJECT or not self._travelled[owner]:
                notes.append(
                    f'Vehicle "{object_id}" is unknown to the model, so it is predicted without its habits.'
                )
        # As in training, staying at a location is not a step.
        steps = [code for code, before in zip(path, [-1, *path], strict=False) if code != before]
        return Request(steps, owner, int(time_s), notes)

    def queries(self, requests: Sequence[Request]) -> Queries:
        paths, owners, times_s, _ = zip(*requests, strict=True)
        starts = starts_of(np.array([len(path) for path in paths]))
        locations = np.array([code for path in paths for code in path], np.int32)
        columns = np.array([owners, times_s, [-1] * len(paths)], np.int64)
        return make_queries(self._model, locations, starts[:-1], starts[1:], *columns)
