"""False alarms, known changes and the speed of `tralfm compare`.

python -m benchmarks.changes [--parts cabs sample speed] [--passages FILE --locations FILE]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from benchmarks.corpora import add_passage_options, passage_files, real_file
from tralfm_core.analysis.change.assignment import assign_trips
from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.change.periods import DailyTrips, Period, period_of
from tralfm_core.analysis.change.sentences import change_text, findings, unusual_day_texts
from tralfm_core.analysis.change.tables import column_labels
from tralfm_core.analysis.change.unusual_days import day_by_day
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.clock import DAY_S
from tralfm_core.dataset import Dataset
from tralfm_core.degrees import distance_m
from tralfm_core.ingest import read_dataset
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.workspace.samples import DEMO_SETTINGS

HALVINGS = 100
AIRPORT, AIRPORT_M, REMOVED = np.array([-122.386, 37.616]), 2000, 0.6  # San Francisco's


def daily_trips(model: FactorModel, dataset: Dataset | None = None) -> DailyTrips:
    return DailyTrips(assign_trips(model, dataset), model)


def against_own(model: FactorModel, other: Dataset) -> Comparison:
    return Comparison(period_of(daily_trips(model)), period_of(daily_trips(model, other)))


def halves(count: int, rng: np.random.Generator) -> list[NDArray[np.int64]]:
    return [np.sort(half) for half in np.array_split(rng.permutation(count), 2)]


def trip_halvings(model: FactorModel, daily: DailyTrips, rng: np.random.Generator) -> Iterator[Comparison]:
    """The roads are counted by day and cannot be halved, so only the rest of these comparisons holds."""
    trips, columns = daily.trips, ("factors", "starts_s", "durations_s", "vehicles")
    for _ in range(HALVINGS):
        parts = (
            replace(trips, **{name: getattr(trips, name)[half] for name in columns})
            for half in halves(len(trips.factors), rng)
        )
        yield Comparison(*(period_of(DailyTrips(part, model)) for part in parts))


def day_halvings(daily: DailyTrips, rng: np.random.Generator) -> Iterator[Comparison]:
    for _ in range(HALVINGS):
        yield Comparison(*(Period(daily, half) for half in halves(len(daily.days), rng)))


def false_alarms(comparisons: Iterator[Comparison], roads: bool) -> dict[str, int]:
    """How many of the comparisons show a change of each kind, and of any."""
    kinds = ["trips a day", "hours", "travel time", *["roads"] * roads]
    found = np.array(
        [
            [
                part.significant.any()
                for part in (
                    each.trips,
                    each.start_minutes,
                    each.log_minutes,
                    *([each.roads.passages] if roads else []),
                )
            ]
            for each in comparisons
        ]
    )
    return dict(zip(kinds, found.sum(axis=0).tolist(), strict=True)) | {"any": int(found.any(axis=1).sum())}


def is_airport_trip(dataset: Dataset) -> NDArray[np.bool_]:
    trips, near = dataset.trajectories, distance_m(dataset.locations.points, AIRPORT) < AIRPORT_M
    return np.asarray(near[trips.locations[trips.starts[:-1]]] | near[trips.locations[trips.starts[1:] - 1]])


def with_fewer_airport_trips(
    model: FactorModel, other: Dataset, rng: np.random.Generator
) -> tuple[Comparison, NDArray[np.float64]]:
    """The comparison, and the share of each factor's own trips that start or end at the airport."""
    kept = ~is_airport_trip(other) | (rng.random(len(other.trajectories)) > REMOVED)
    comparison = against_own(model, other.take(np.flatnonzero(kept)))
    own = comparison.before.daily
    return comparison, own.sums(is_airport_trip(model.dataset)).sum(axis=0) / own.counts.sum(axis=0)


def cabs() -> None:
    if not (path := real_file("sf-cabs.zip")):
        return
    dataset, rng = read_dataset([path])[0], np.random.default_rng(0)
    model = fit_model(dataset, ModelSettings())
    daily = daily_trips(model)
    print(f"Cabs, K = {model.k}. Of {HALVINGS} halvings, those that show a change")
    print("  of the trips:", false_alarms(trip_halvings(model, daily, rng), roads=False))
    print("  of the days: ", false_alarms(day_halvings(daily, rng), roads=True))
    print(
        "Days that stand out",
        *unusual_day_texts(day_by_day(daily), summarise_factors(model)).values(),
        sep="\n  ",
    )

    first, second = (dataset.take(half) for half in halves(len(dataset.trajectories), rng))
    model = fit_model(first, ModelSettings())
    control = against_own(model, second)
    print("Trained on one half, against the other:", false_alarms(iter([control]), roads=True))
    print("  unexplained: {:.2%} and {:.2%}".format(*control.unexplained))
    comparison, shares = with_fewer_airport_trips(model, second, rng)
    print(f"The same, without {REMOVED:.0%} of the other half's airport trips")
    trips, labels = comparison.trips, column_labels(summarise_factors(model))
    for column in np.argsort(-shares):
        change, found = change_text(trips.before[column], trips.after[column]), trips.significant[column]
        print(f"  {shares[column]:4.0%} airport, {change:>5} {'found' * int(found):5} {labels[column]}")


def sample() -> None:
    before, after = (
        read_dataset([SAMPLE_FOLDER / name], locations=SAMPLE_FOLDER / "cameras.csv")[0]
        for name in ("passages.csv.gz", "passages_closure.csv.gz")
    )
    model = fit_model(before, DEMO_SETTINGS)
    comparison = against_own(model, after)
    print("The sample city's closed bridge", *findings(comparison, summarise_factors(model)), sep="\n  ")
    alarms = false_alarms(day_halvings(comparison.before.daily, np.random.default_rng(0)), roads=True)
    print(f"Of {HALVINGS} halvings of the days before, those that show a change:", alarms)


def speed(given: argparse.Namespace) -> None:
    with passage_files(given) as (records, locations):
        dataset = read_dataset([records], locations=locations)[0]
    trips = dataset.trajectories
    model = fit_model(dataset.take(np.arange(0, len(trips), 5)), ModelSettings())
    later = replace(dataset, trajectories=replace(trips, times_s=trips.times_s + 364 * DAY_S))
    assign_trips(model, later.take(np.arange(1000)))  # compiles
    began, used = time.perf_counter(), time.process_time()
    assign_trips(model, later)
    seconds, cpu = time.perf_counter() - began, time.process_time() - used
    print(f"{len(trips):,} new trips assigned to {model.k} factors in {seconds:.1f} s ({cpu:.1f} s of CPU)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=["cabs", "sample", "speed"], default=["cabs", "sample", "speed"]
    )
    add_passage_options(parser)
    arguments = parser.parse_args()
    for name in arguments.parts:
        {"cabs": cabs, "sample": sample, "speed": lambda: speed(arguments)}[name]()
