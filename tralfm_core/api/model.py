"""A trained model, with all that it can tell as pandas tables."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from tralfm_core.analysis.change.comparison import UNEXPLAINED, Comparison
from tralfm_core.analysis.change.periods import DailyTrips, Period, period_of, read_dates
from tralfm_core.analysis.change.sentences import findings
from tralfm_core.analysis.change.tables import changes_table, days_table, roads_table
from tralfm_core.analysis.change.unusual_days import day_by_day
from tralfm_core.analysis.factors.summaries import (
    factor_routes,
    factor_table,
    object_table,
    route_table,
    summarise_factors,
    time_table,
)
from tralfm_core.api.predicting import (
    MINUTES_TYPES,
    destination_of,
    location_rows,
    predict_unfinished,
    unix_seconds,
)
from tralfm_core.api.reading import Data, FilePath, Source
from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation.tables import typed_table
from tralfm_core.model import FactorModel
from tralfm_core.predict.answers import DEFAULT_TOP, METHODS, Prediction
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.workspace import LoadedModel
from tralfm_core.workspace.storage.folder import explaining_disk_errors
from tralfm_core.workspace.storage.model_file import NamedModel, save_model_file
from tralfm_core.workspace.storage.models import renamed_factor, require_factor, with_names, with_stability
from tralfm_core.workspace.storage.names import unused_name

DEFAULT_ROWS = 10
FIT_ARGUMENTS = (
    "k",
    "r",
    "bin_hours",
    "iterations",
    "seed",
    "threads",
    "use_objects",
    "use_time",
    "alpha",
    "beta",
    "eta",
    "gamma",
)
_NEXT_TYPES = {"location": "str", "name": "str", "probability": "float64", "lon": "float64", "lat": "float64"}


@dataclass(frozen=True, eq=False)
class Changes:
    """Two periods compared, from `Model.compare`. The tables are those of `tralfm export`."""

    factors: pd.DataFrame = field(repr=False)  # by number: trips a day `before` and `after`, and more
    unexplained: dict[str, float]  # the share of the trips that fit no factor, `before` and `after`
    roads: pd.DataFrame = field(repr=False)
    days: pd.DataFrame = field(repr=False)
    findings: list[str]
    warnings: list[str]


class Model:
    """A trained model, from `fit` or `load`. Factors are numbered from 1, largest first."""

    def __init__(
        self, model: FactorModel, factor_names: Mapping[int, str], stability: tuple[float, ...] | None = None
    ) -> None:
        self._model, self._names, self._stability = model, dict(factor_names), stability
        factors = with_stability(summarise_factors(model), stability)
        self._loaded = LoadedModel("", model, factors, self._fit_blend)

    def __repr__(self) -> str:
        settings, trips = self._model.settings, len(self._model.dataset.trajectories)
        return f"<Model: K = {settings.k}, r = {settings.r}, {settings.bin_hours:g} h bins, {trips:,} trips>"

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments of `fit`, with the defaults filled in."""
        used = self._model.settings
        switches = {"paper": used.paper, "stability": self._stability is not None}
        return {name: getattr(used, name) for name in FIT_ARGUMENTS} | used.calendar.arguments() | switches

    def factors(self) -> pd.DataFrame:
        """A row for each factor: `name`, `share`, `pmi`, `npmi`, `stability`, and what its card says."""
        return factor_table(self._model, with_names(self._loaded.factors, self._names)).set_index("number")

    def routes(self, factor: int, top: int = DEFAULT_ROWS) -> pd.DataFrame:
        """The factor's likeliest sequences (φ): `route`, `locations` (ids), `probability` and `lift`."""
        routes = factor_routes(self._model, self._index(factor), _row_count(top))
        ids = pd.Series([tuple(each) for each in self._model.locations.ids[routes.locations]])
        return route_table(self._model, routes).assign(locations=ids)[
            ["route", "locations", "probability", "lift"]
        ]

    def times(self, factor: int) -> pd.DataFrame:
        """All the time bins: `bin`, `label`, the factor's `probability`, and that of `all_traffic`."""
        table = time_table(self._model, self._model.time_counts[:, self._index(factor)])
        return table[["bin", "label", "probability", "all_traffic"]]

    def objects(self, factor: int, top: int = DEFAULT_ROWS) -> pd.DataFrame:
        """The factor's likeliest vehicles (ψ): `id` and `probability`."""
        return object_table(self._model, self._index(factor), _row_count(top))[["id", "probability"]]

    def rename_factor(self, factor: int, name: str) -> None:
        """An empty name brings back the one made from the data."""
        self._names = renamed_factor(self._names, self._model.k, factor, name)

    def compare(self, before: Data | str, after: Data | str) -> Changes:
        """A period is what `read` gives, or dates in the model's own data, as "2008-05-17..2008-05-28"."""
        comparison = Comparison(self._period(before, "before"), self._period(after, "after"))
        factors = with_names(self._loaded.factors, self._names)
        for caveat in comparison.caveats:
            warnings.warn(caveat, stacklevel=2)
        return Changes(
            changes_table(comparison, factors)[:UNEXPLAINED].astype({"number": "int64"}).set_index("number"),
            dict(zip(("before", "after"), comparison.unexplained, strict=True)),
            roads_table(comparison.roads),
            days_table(comparison.day_by_day, factors),
            list(map(str, findings(comparison, factors))),
            list(comparison.caveats),
        )

    def days(self, data: Data | None = None) -> pd.DataFrame:
        """Each factor's `trips` by `date`, what is `usual`, and whether the day `stands_out`."""
        daily = self._own_days if data is None else self._period(data, "data").daily
        return days_table(day_by_day(daily), with_names(self._loaded.factors, self._names))

    def predict(
        self,
        path: Sequence[str],
        *,
        object_id: str | None = None,
        time: str | datetime | int | None = None,
        top: int = DEFAULT_TOP,
        method: str = METHODS[0],
    ) -> pd.DataFrame:
        """The next locations, likeliest first. `time` is the time at the path's last location.

        Whatever had to be left out, and the reason for an empty answer, comes as a warning.
        """
        answer = self._answer(path, object_id, time, top, method)
        return typed_table(location_rows(answer.next, self._model.dataset), _NEXT_TYPES)

    def predict_trips(
        self, source: Source, *, top: int = DEFAULT_TOP, method: str = METHODS[0]
    ) -> pd.DataFrame:
        """Predict for unfinished trips that are laid out as the training data was.

        The index counts the trips from 0, in the source's order. Each has a row for each next location,
        or else one row with a `reason`.
        """
        rows = []
        answered = predict_unfinished(self._loaded, source, top, method, destinations=False)
        for number, (trip, answer) in enumerate(answered):
            about = {
                "number": number,
                "trip": trip.trip_id,
                "object": trip.object_id,
                "reason": answer.reason,
            }
            options = location_rows(answer.next, self._model.dataset)
            rows += [about | {"rank": rank} | each for rank, each in enumerate(options, 1)] or [about]
        types = {"number": "int64", "trip": "str", "object": "str", "rank": "Int64"}
        return typed_table(rows, types | _NEXT_TYPES | {"reason": "str"}).set_index("number")

    def destinations(
        self,
        path: Sequence[str],
        *,
        object_id: str | None = None,
        time: str | datetime | int | None = None,
        top: int = DEFAULT_TOP,
    ) -> pd.DataFrame:
        """The places where the path may end, likeliest first, each with the trip's minutes left."""
        answer = self._answer(path, object_id, time, top, METHODS[0])
        end = destination_of(answer, self._model.dataset) or {"places": []}
        rows = [place | {name: end[name] for name in MINUTES_TYPES} for place in end["places"]]
        return typed_table(rows, _NEXT_TYPES | MINUTES_TYPES)

    def predict_destinations(self, source: Source) -> pd.DataFrame:
        """A row for each unfinished trip, with the best guess of its end, or else a `reason`."""
        rows = [
            {"trip": trip.trip_id, "object": trip.object_id, "reason": answer.reason}
            | (destination_of(answer, self._model.dataset) or {})
            for trip, answer in predict_unfinished(self._loaded, source, 1, METHODS[0])
        ]
        types = dict.fromkeys(("trip", "object", "location", "name"), "str") | {
            "lon": "float64",
            "lat": "float64",
        }
        return typed_table(rows, types | MINUTES_TYPES | {"reason": "str"}).rename_axis("number")

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write one file, for `load`, `tralfm open` or the dashboard. It holds the trips, ids and points."""
        path = Path(path).expanduser()
        with explaining_disk_errors(path):
            if path.exists() and not overwrite:
                raise TralfmError(f"{path} already exists. Choose another path, or pass overwrite=True.")
        save_model_file(
            path, NamedModel(unused_name(path.stem, ()), self._model, self._names, self._stability)
        )

    def _answer(
        self,
        path: Sequence[str],
        object_id: str | None,
        time: str | datetime | int | None,
        top: int,
        method: str,
    ) -> Prediction:
        time_s = None if time is None else unix_seconds(time, self._model.dataset)
        answer = self._loaded.predictor.predict(
            path, object_id=object_id, time_s=time_s, top=top, method=method
        )
        for note in answer.notes:
            warnings.warn(note, stacklevel=3)
        return answer

    def _index(self, factor: int) -> int:
        return require_factor(self._model.k, factor) - 1

    def _period(self, period: Data | str, name: str) -> Period:
        if isinstance(period, Data):
            return period_of(self._assigned(period._dataset), name=name)
        if isinstance(period, str) and (dates := read_dates(period)):
            return period_of(self._own_days, dates)
        raise TralfmError(f'For `{name}`, pass what read gives, or dates such as "2008-05-17..2008-05-28".')

    @cached_property
    def _own_days(self) -> DailyTrips:
        return self._assigned(None)

    def _assigned(self, dataset: Dataset | None) -> DailyTrips:
        from tralfm_core.analysis.change.assignment import assign_trips

        return DailyTrips(assign_trips(self._model, dataset), self._model)

    def _fit_blend(self) -> Blend:
        from tralfm_core.predict.training import fit_blend

        return fit_blend(self._model)


def _row_count(top: int) -> int:
    if top < 1:
        raise TralfmError(f"Ask for at least one row, not {top}.")
    return top
