"""Predictions in the user's own ids, with their reasons."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations, Trajectories
from tralfm_core.degrees import distance_m
from tralfm_core.errors import TralfmError
from tralfm_core.machine import collector_paused
from tralfm_core.model import FactorModel
from tralfm_core.predict.answers import DEFAULT_STEPS, DEFAULT_TOP, METHODS, NextLocation, Prediction
from tralfm_core.predict.blend.history import MOST_PLACES
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.predict.engine import Engine
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, TripSoFar
from tralfm_core.predict.paths.requests import Request, RequestReader, paths_of

_SAME_PLACE_M = 60
_DEAD_END = "No training trip goes on from {}, so the data has nothing to say."
_NO_FACTORS = "Only trips too short for r = {} go on from here, so the factors know nothing of it."
_NEW_STEP = "No training trip took the last step and went on, so the prediction rests on the last location."


def _same_places(locations: Locations, path: Sequence[int]) -> NDArray[np.bool_]:
    """(L,) the path's locations and the cameras across the road from them, which would take it back again."""
    same = np.isin(np.arange(len(locations)), path)
    for code in path if locations.cell_size_m is None else ():
        same |= distance_m(locations.points, locations.points[code]) < _SAME_PLACE_M
    return same


class Predictor(Engine):
    def __init__(self, model: FactorModel, blend: Blend | None) -> None:
        super().__init__(model, blend)
        self._reader, self._locations = RequestReader(model), model.dataset.locations
        self._most_candidates = max(int(np.diff(self._successors.starts).max()), MOST_PLACES)

    def predict(
        self,
        path: Sequence[str],
        *,
        object_id: str | None = None,
        time_s: int | None = None,
        top: int = DEFAULT_TOP,
        method: str = METHODS[0],
    ) -> Prediction:
        """`path` holds location ids or unique names. `time_s` is the Unix time at its last location."""
        return next(self._explain([self._reader.of_path(path, object_id, time_s)], top, method, True))

    def predict_paths(self, paths: Trajectories, method: str = METHODS[0]) -> list[Prediction]:
        """For paths in the model's codes, none of them empty."""
        codes = (paths.locations[paths.span(each)].tolist() for each in range(len(paths)))
        lasts = zip(codes, paths.objects.tolist(), paths.times_s[paths.starts[1:] - 1].tolist(), strict=True)
        return list(self._explain([Request(*each, []) for each in lasts], DEFAULT_TOP, method, True, paths))

    def predict_many(
        self,
        trips: Iterable[TripSoFar],
        *,
        top: int = DEFAULT_TOP,
        method: str = METHODS[0],
        destinations: bool = True,
    ) -> list[Prediction]:
        """One prediction for each trip, in order. One that cannot be answered has a `reason`."""
        self._require(method, top)
        with collector_paused():
            read = [self._read(trip) for trip in trips]
            asked = [each for each in read if isinstance(each, Request)]
            kinds = ([each for each in asked if (each.points is None) == bare] for bare in (False, True))
            found = [self._explain(kind, top, method, destinations) for kind in kinds]
            return [next(found[each.points is None]) if isinstance(each, Request) else each for each in read]

    def continue_path(
        self,
        path: Sequence[str],
        *,
        object_id: str | None = None,
        time_s: int | None = None,
        steps: int = DEFAULT_STEPS,
        method: str = METHODS[0],
    ) -> list[NextLocation]:
        """Step by step, the likeliest location away from the path. It stops early where there is none.

        Each probability is that of its own step, given the steps before it.
        """
        self._require(method, steps)
        request, ahead = self._reader.of_path(path, object_id, time_s), []
        for _ in range(steps):
            passed = _same_places(self._locations, request.path)
            (options,) = self.rank(paths_of([request]), int(passed.sum()) + 1, method).named(self._locations)
            step = next((option for option in options if not passed[option.code]), None)
            if step is None:
                break
            ahead.append(step)
            request.path.append(step.code)
        return ahead

    def _read(self, trip: TripSoFar) -> Request | Prediction:
        try:
            return self._reader.of_trip(trip)
        except TralfmError as error:
            return Prediction((), self._model.shares.copy(), notes=(str(error),), reason=str(error))

    def _explain(
        self, asked: list[Request], top: int, method: str, ends: bool, paths: Trajectories | None = None
    ) -> Iterator[Prediction]:
        paths, top = paths or paths_of(asked), min(top, self._most_candidates)
        found = self._answer(paths, top, method, ends, explain=True)
        named, counts = found.ranking.named(self._locations), found.support.tolist()
        rows = zip(asked, named, found.mixes, counts, found.endings.named(self._locations), strict=True)
        for request, ahead, mix, (depth, trips, own_trips), end in rows:
            context = tuple(map(self._locations.ids.item, request.path[len(request.path) - depth :]))
            reason = None if ahead else _DEAD_END.format(self._reader.finder.describe(request.path[-1]))
            notes = [reason] if reason else self._notes(request, depth, method)
            yield Prediction(ahead, mix, context, trips, own_trips, (*request.notes, *notes), reason, end)

    def _notes(self, request: Request, depth: int, method: str) -> list[str]:
        settings, length, notes = self._model.settings, len(request.path), []
        used = "the last location" if depth == 1 else f"the last {depth} locations"
        if method == "blend":
            return [_NEW_STEP] if depth < min(length, 2) else []
        if not np.ptp(self._tables.mention_starts[request.path[-1] :][:2]):
            return [f"{_NO_FACTORS.format(settings.r)} The prediction is the share of those trips."]
        if depth < min(length, settings.r):
            notes.append(
                f"No route of the model goes on after the last {depth + 1} locations in this order, "
                f"so the prediction backs off to {used}."
            )
        elif length < settings.r:
            notes.append(
                f"The path is shorter than r = {settings.r}, so the prediction sums over all routes that "
                f"hold {used}."
            )
        if request.owner != UNKNOWN_OBJECT and not settings.use_objects:
            notes.append("The model was trained without vehicles, so this predictor ignores the vehicle.")
        if request.time_s != UNKNOWN_TIME and not settings.use_time:
            notes.append("The model was trained without time, so this predictor ignores the time.")
        return notes
