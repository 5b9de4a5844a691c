"""Whether factors come back, find known answers, and find no hours where there are none.

`python -m benchmarks.factor_quality` sets the default model beside the paper's and tomotopy's LDA. Each is
given K and nothing else. docs/results.md defines the measures.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import rel_entr
from sklearn.metrics import normalized_mutual_info_score

from benchmarks.corpora import real_file, sample_city
from tralfm_core.analysis.factors.coherence import model_coherence
from tralfm_core.analysis.factors.groups import factor_groups
from tralfm_core.analysis.factors.time_names import own_hours
from tralfm_core.analysis.vehicles.clusters import cluster_objects
from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.dataset import Dataset
from tralfm_core.ingest import read_dataset
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.fit import Checkpoint, assemble_model, assign_units, fit_model, units_for
from tralfm_core.model.stability import matched_f1, measure_stability

Fit = Callable[[Dataset, int, int], FactorModel]
"""Takes the data, K and a seed."""

Row = dict[str, object]

BACK = 0.7
_PART = 0.6
_BUS_LINES_K = 40


def default(dataset: Dataset, k: int, seed: int) -> FactorModel:
    return fit_model(dataset, ModelSettings(k=k, seed=seed, threads=1))


def rival(lda: bool, filled: bool) -> Fit:
    """The paper's sampler or tomotopy's, on the dataset's own sequences or on the default model's."""

    def fit(dataset: Dataset, k: int, seed: int) -> FactorModel:
        settings = ModelSettings(k=k, seed=seed, threads=1, paper=True).resolved(dataset)
        units, locations, filling = units_for(dataset, replace(settings, paper=not filled))
        if lda:
            import tomotopy

            topics = tomotopy.LDAModel(k=k, seed=seed)  # its own priors, which it goes on to tune
            words = units.sequence.astype(str).tolist()
            for first, end in pairwise(units.starts.tolist()):
                topics.add_doc(words[first:end])
            topics.train(settings.iterations, workers=1)
            assignments = np.concatenate([doc.topics for doc in topics.docs]).astype(np.uint16)
            state = Checkpoint(settings.iterations, assignments, (), 0.0)
        else:
            state = assign_units(units, dataset.trajectories.objects, locations, settings)
        return assemble_model(
            dataset, dataset.trajectories.take(np.arange(0)), settings, units, state, filling
        )

    return fit


METHODS = {"default": default, "paper": rival(False, False), "tomotopy": rival(True, False)}
ON_THE_SAME_ITEMS = {"paper, filled": rival(False, True), "tomotopy, filled": rival(True, True)}


def coming_back(dataset: Dataset, fit: Fit, k: int, splits: int) -> Iterator[Row]:
    """For each split, two parts that between them hold all the trips, and so share a fifth."""
    total = len(dataset.trajectories)
    for split in range(splits):
        order, size = np.random.default_rng(split).permutation(total), round(_PART * total)
        parts = np.sort(order[:size]), np.sort(order[-size:])
        first, second = (fit(dataset.take(part), k, 2 * split + at) for at, part in enumerate(parts))
        _, in_first, in_second = np.intersect1d(*parts, return_indices=True)
        agreement, f1 = matched_f1(first.trip_factors[in_first], second.trip_factors[in_second], k)
        row: Row = {
            "agreement": agreement,
            "back": np.count_nonzero(f1 >= BACK),
            "largest": max(np.bincount(each.trip_factors).max() / size for each in (first, second)),
            "NPMI": np.mean([model_coherence(each).mean_npmi or np.nan for each in (first, second)]),
        }
        if fit is default:
            stated = np.array(measure_stability(first, threads=1))
            row |= {"stated less F1": np.mean(stated - f1), "gap of a factor": np.mean(np.abs(stated - f1))}
        yield row


def shuffled(dataset: Dataset, seed: int) -> Dataset:
    """Each route keeps its pace, and gets the vehicle and the starting time of another trip."""
    trips = dataset.trajectories
    routes = trips.take(np.random.default_rng(seed).permutation(len(trips)))
    later_s = trips.times_s[trips.starts[:-1]] - routes.times_s[routes.starts[:-1]]
    times_s = routes.times_s + np.repeat(later_s, routes.lengths)
    return replace(dataset, trajectories=replace(routes, objects=trips.objects, times_s=times_s))


def hours(model: FactorModel) -> Row:
    """How far the time profiles depart from all traffic's, and how many names say so."""
    joint, overall = model.time_counts / len(model.units), model.time_counts.sum(axis=1)
    groups = zip(factor_groups(model), model.time_counts.T, strict=True)
    return {
        "nats": rel_entr(joint, np.outer(overall / len(model.units), model.shares)).sum(),
        "names with hours": sum(bool(own_hours(model, group, counts)) for group, counts in groups),
    }


def bus_lines(dataset: Dataset, table: pd.DataFrame) -> NDArray:
    """(M,) the true line at each trip's second record."""
    times_s = (pd.to_datetime(table["timestamp"], utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    lines = table.groupby([table["vehicle_id"], times_s.astype("int64")])["route_id"].first()
    trips = dataset.trajectories
    keys = pd.MultiIndex.from_arrays(
        [dataset.object_ids[trips.objects], trips.times_s[trips.starts[:-1] + 1]]
    )
    return lines.reindex(keys).fillna("").to_numpy()


def purity(model: FactorModel) -> float:
    """The share of the clustered vehicles that are of their cluster's commonest planted kind."""
    kinds, clusters = (
        pd.read_csv(SAMPLE_FOLDER / "drivers.csv.gz", index_col="vehicle"),
        cluster_objects(model),
    )
    table = pd.crosstab(
        clusters.numbers, kinds["kind"][model.dataset.object_ids[clusters.objects]].to_numpy()
    )
    return float(table.max(axis=1).sum() / len(clusters.objects))


def show(title: str, rows: dict[str, list[Row]]) -> None:
    """Each measure's mean, with its range where there are several runs."""

    def cell(values: pd.Series) -> str:
        spread = f" ({values.min():.2f} to {values.max():.2f})" * bool(values.min() < values.max())
        return f"{values.mean():.3f}{spread}"

    table = pd.DataFrame({name: pd.DataFrame(own).apply(cell) for name, own in rows.items()}).T
    print(f"\n{title}\n{table.fillna('').to_string()}", flush=True)


def real_dataset(name: str) -> Dataset | None:
    return read_dataset([path])[0] if (path := real_file(name)) else None


def main() -> None:
    parts = ("porto", "cabs", "sample", "buses", "hours")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--splits", type=int, default=5)
    parser.add_argument("-k", type=int, default=12)
    given = parser.parse_args()
    methods, k, seeds = {name: METHODS[name] for name in given.methods}, given.k, range(given.splits)

    for part, name in (("porto", "porto-trips.csv.gz"), ("cabs", "sf-cabs.zip")):
        if part in given.parts and (dataset := real_dataset(name)):
            dataset = dataset.take(np.arange(0, len(dataset.trajectories), 2 if part == "cabs" else 1))
            rows = {name: list(coming_back(dataset, fit, k, given.splits)) for name, fit in methods.items()}
            same = {name: fit for name, fit in ON_THE_SAME_ITEMS.items() if name.split(",")[0] in methods}
            rows |= {name: list(coming_back(dataset, fit, k, 1)) for name, fit in same.items()}
            show(f"{name}, {len(dataset.trajectories):,} trips, K = {k}", rows)
    if "sample" in given.parts:
        city = sample_city()
        rows = {name: list(coming_back(city, fit, k, given.splits)) for name, fit in methods.items()}
        show(f"The simulated sample city, K = {k}", rows)
        models = {name: [fit(city, k, seed) for seed in seeds] for name, fit in methods.items()}
        show(
            "All of it",
            {name: [{"purity": purity(m)} | hours(m) for m in own] for name, own in models.items()},
        )
    if "buses" in given.parts and (path := real_file("austin-buses.csv.gz")):
        table = pd.read_csv(path, dtype=str)
        buses = read_dataset(table.drop(columns=["route_id", "trip_headsign"]))[0]
        lines = bus_lines(buses, table)
        found = {
            name: [fit(buses, _BUS_LINES_K, s).trip_factors for s in seeds] for name, fit in methods.items()
        }
        rows = {
            name: [{"NMI": normalized_mutual_info_score(lines, f)} for f in own]
            for name, own in found.items()
        }
        show(f"{path.name}, K = {_BUS_LINES_K}, against the true lines", rows)
    if "hours" in given.parts and (year := real_dataset("porto-year-sample.csv.gz")):
        for title, data in (
            ("as it is", [year] * len(seeds)),
            ("shuffled", [shuffled(year, s) for s in seeds]),
        ):
            rows = {
                name: [hours(fit(each, k, s)) for s, each in enumerate(data)] for name, fit in methods.items()
            }
            show(f"porto-year-sample.csv.gz {title}, K = {k}", rows)


if __name__ == "__main__":
    main()
