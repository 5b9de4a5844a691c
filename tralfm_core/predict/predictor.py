"""Predictions in the user's own ids, with their reasons."""

import gc
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Locations, Trajectories
from tralfm_core.degrees import distance_m
from tralfm_core.errors import TralfmError
from tralfm_core.machine import usable_cores
from tralfm_core.model import FactorModel
from tralfm_core.predict.answers import (
    DEFAULT_STEPS,
    DEFAULT_TOP,
    METHODS,
    Destination,
    Endings,
    NextLocation,
    Prediction,
    Ranking,
)
from tralfm_core.predict.blend.places import MOST_PLACES
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.predict.engine import Engine
from tralfm_core.predict.paths.queries import UNKNOWN_OBJECT, UNKNOWN_TIME, TripSoFar
from tralfm_core.predict.paths.requests import Request, RequestReader, paths_of

_SAME_PLACE_M = 60


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A batch makes many small objects and no cycles. Searching them for cycles would slow it much."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _same_places(locations: Locations, path: Sequence[int]) -> NDArray[np.bool_]:
    """(L,) the path's locations and the cameras across the road from them, which would take it back again."""
    same = np.isin(np.arange(len(locations)), path)
    for code in path if locations.cell_size_m is None else ():
        same |= distance_m(locations.points, locations.points[code]) < _SAME_PLACE_M
    return same


class Predictor:
    """Answers change nothing in it, so threads may share one. Only the method `blend` needs a `Blend`."""

    def __init__(self, model: FactorModel, blend: Blend | None) -> None:
        self._model = model
        self._engine = Engine(model, blend)
        self._reader = RequestReader(model)
        self._most_candidates = max(int(np.diff(self._engine.successors.starts).max()), MOST_PLACES)
        self._in_sequences = np.diff(self._engine.tables.mention_starts) > 0
        self._ids, self._names = model.dataset.locations.ids.tolist(), model.dataset.locations.names.tolist()

    def rank(self, paths: Trajectories, top: int = DEFAULT_TOP, method: str = METHODS[0]) -> Ranking:
        """Rank the successors of each path's last location. See UNKNOWN_OBJECT and UNKNOWN_TIME.

        The blend uses the paths' GPS points, if they and the model have some.
        """
        self._engine.require(method, top)
        return self._engine.answer(paths, top, method).ranking

    def endings(self, paths: Trajectories, top: int = DEFAULT_TOP) -> Endings:
        self._engine.require("blend", top)
        return self._engine.answer(paths, top, None, endings=True).endings

    def place_of(self, locations: NDArray[np.integer]) -> NDArray[np.int32]:
        """The place that each of these last locations counts for, as in `Endings.places`."""
        return self._engine.history.place_of(locations)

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
        self._engine.require(method, top)
        return next(self._explain([self._reader.of_path(path, object_id, time_s)], top, method))

    def predict_paths(self, paths: Trajectories, method: str = METHODS[0]) -> list[Prediction]:
        """For paths in the model's codes, none of them empty."""
        self._engine.require(method, DEFAULT_TOP)
        codes = (paths.locations[paths.span(each)].tolist() for each in range(len(paths)))
        lasts = zip(codes, paths.objects.tolist(), paths.times_s[paths.starts[1:] - 1].tolist(), strict=True)
        return list(self._explain([Request(*each, []) for each in lasts], DEFAULT_TOP, method, paths=paths))

    def predict_many(
        self,
        trips: Iterable[TripSoFar],
        *,
        top: int = DEFAULT_TOP,
        method: str = METHODS[0],
        destinations: bool = True,
    ) -> list[Prediction]:
        """One prediction for each trip, in order. One that cannot be answered has a `reason`."""
        self._engine.require(method, top)
        trips = list(trips)
        with _collector_paused():
            read = [self._read(trip) for trip in trips]
            asked = [each for each in read if isinstance(each, Request)]
            answers = {
                bare: self._explain(
                    [each for each in asked if (each.points is None) == bare], top, method, destinations
                )
                for bare in (True, False)
            }
            return [
                next(answers[each.points is None]) if isinstance(each, Request) else each for each in read
            ]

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
        self._engine.require(method, steps)
        request, ahead = self._reader.of_path(path, object_id, time_s), []
        for _ in range(steps):
            passed = _same_places(self._model.dataset.locations, request.path)
            ranking = self.rank(paths_of([request]), int(passed.sum()) + 1, method)
            options = self._name(ranking.locations[0].tolist(), ranking.probabilities[0].tolist())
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
        self,
        requests: Sequence[Request],
        top: int,
        method: str,
        ends: bool = True,
        paths: Trajectories | None = None,
    ) -> Iterator[Prediction]:
        paths, top = paths or paths_of(requests), min(top, self._most_candidates)
        found = self._engine.answer(paths, top, method, endings=ends, explain=True, threads=usable_cores())
        options = map(self._name, found.ranking.locations.tolist(), found.ranking.probabilities.tolist())
        explained = (
            found.mixes,
            found.depths.tolist(),
            found.support.tolist(),
            self._destinations(found.endings),
        )
        for request, ahead, mix, depth, (trips, own_trips), end in zip(
            requests, options, *explained, strict=True
        ):
            context = tuple([self._ids[code] for code in request.path[len(request.path) - depth :]])
            reason = None if ahead else self._dead_end(request.path[-1])
            notes = [reason] if reason else self._notes(request, depth, method)
            yield Prediction(ahead, mix, context, trips, own_trips, (*request.notes, *notes), reason, end)

    def _destinations(self, endings: Endings) -> Iterator[Destination | None]:
        places = map(self._name, endings.places.locations.tolist(), endings.places.probabilities.tolist())
        figures = np.hstack([endings.points, endings.minutes]).tolist()
        for code, (lon, lat, low, minutes, high), likely in zip(
            endings.locations.tolist(), figures, places, strict=True
        ):
            location, name = self._ids[code], self._names[code]
            yield (
                None if code < 0 else Destination(location, name, code, lon, lat, low, minutes, high, likely)
            )

    def _name(self, codes: list[int], probabilities: list[float]) -> tuple[NextLocation, ...]:
        ids, names, pairs = self._ids, self._names, zip(codes, probabilities, strict=True)
        return tuple([NextLocation(ids[code], names[code], code, chance) for code, chance in pairs if chance])

    def _dead_end(self, here: int) -> str:
        location = self._reader.finder.describe(here)
        return f"No training trip goes on from {location}, so the data has nothing to say."

    def _notes(self, request: Request, depth: int, method: str) -> list[str]:
        settings, length, notes = self._model.settings, len(request.path), []
        used = "the last location" if depth == 1 else f"the last {depth} locations"
        if method == "blend":
            if depth < min(length, 2):
                notes.append(
                    "No training trip took the last step and went on, so the prediction rests on the last "
                    "location and on trips that came to it in a similar way."
                )
            return notes
        if not self._in_sequences[request.path[-1]]:
            return [
                f"Only trips too short for r = {settings.r} go on from here, so the factors know nothing of "
                "it. The prediction is the share of those trips."
            ]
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
