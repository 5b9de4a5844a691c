"""A user's path, object and time turned into codes, with a note on whatever had to be left out."""

from collections.abc import Sequence
from itertools import chain, groupby
from operator import eq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import GpsPoints, Trajectories, starts_of
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel
from tralfm_core.predict.paths.naming import LocationFinder
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, TripSoFar

_MAX_TIME_S = 9e9  # the year 2255; milliseconds given by mistake lie beyond
_NEW_VEHICLE = 'Vehicle "{}" is unknown to the model, so it is predicted without its habits.'
_ONLY_FILLED = "No trip has a record in any of these cells, which only fill gaps. Give a longer path."


class Request(NamedTuple):
    path: list[int]
    owner: int
    time_s: int
    notes: list[str]
    points: NDArray[np.float64] | None = None  # see TripSoFar


class RequestReader:
    def __init__(self, model: FactorModel) -> None:
        self._model, dataset, self.finder = model, model.dataset, LocationFinder(model.dataset.locations)
        self._travelled = np.bincount(dataset.trajectories.objects, minlength=len(dataset.object_ids)) > 0

    def of_path(self, path: Sequence[str], object_id: str | None, time_s: int | None) -> Request:
        """Every location must be known. One that only the model's filled routes have is passed over."""
        if isinstance(path, str):
            raise TralfmError(f'Give the path as a list of locations, such as ["{path}"].')
        filled = self._model.filling.added.codes if self._model.filling else {}
        recorded = [each for each in map(str, path) if each not in filled]
        if len(path) and not recorded:
            raise TralfmError(_ONLY_FILLED)
        note = "Cells in which no trip has a record were left out of the path."
        notes = [note] if len(recorded) < len(path) else []
        return self._request(list(map(self.finder.require, recorded)), object_id, time_s, notes, None)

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
        time_s = int(trip.times_s[-1]) if len(trip.times_s) else None
        return self._request(path, trip.object_id, time_s, notes, trip.points)

    def _request(
        self, path: list[int], object_id: str | None, time_s: int | None, notes: list, points: NDArray | None
    ) -> Request:
        if not path:
            raise TralfmError("The path is empty. Give at least one location.")
        time_s = UNKNOWN_TIME if time_s is None else time_s
        if time_s != UNKNOWN_TIME and not abs(time_s) < _MAX_TIME_S:
            raise TralfmError(f"The time {time_s} is out of range. Give Unix time in seconds.")
        owner = UNKNOWN_OBJECT
        if object_id is not None:
            owner = self._model.dataset.object_codes.get(str(object_id), UNKNOWN_OBJECT)
            if owner == UNKNOWN_OBJECT or not self._travelled[owner]:
                notes.append(_NEW_VEHICLE.format(object_id))
        # As in training, staying at a location is not a step.
        if any(map(eq, path, path[1:])):
            path = [code for code, _ in groupby(path)]
        return Request(path, owner, int(time_s), notes, points)


def paths_of(requests: Sequence[Request]) -> Trajectories:
    """With GPS points if all have them. Only each path's last time is known, and no point's record."""
    paths, owners, times_s, _, tracks = zip(*requests, strict=True)
    lengths, points = np.array([len(path) for path in paths]), None
    locations = np.fromiter(chain.from_iterable(paths), np.int32)
    if all(track is not None for track in tracks):
        sizes, (lon, lat, at_s) = np.array([len(track) for track in tracks]), np.concatenate(tracks).T
        starts = starts_of(sizes)
        columns = lon * 1e6, lat * 1e6, at_s - at_s[starts[:-1]].repeat(sizes), 0 * locations
        points = GpsPoints(starts, *(np.rint(column).astype(np.int32) for column in columns))
    last_s = np.array(times_s, np.int64).repeat(lengths)
    return Trajectories(starts_of(lengths), np.array(owners, np.int32), locations, last_s, points)
