"""The blend against its rivals on held-out trips: the next location, the destination and the minutes left.

    python -m benchmarks.predict_quality [--data porto cabs ...] [--folds N]

A tenth of the trips is held out, as in a study, and each is cut at several random moments: GPS points, or
else records. Errors are standard errors over trips, paired. All the folds that are run are pooled.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import sem

from benchmarks.corpora import real_file
from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.cutting import cut_at_random, latest_points, latest_times_s
from tralfm_core.dataset import Dataset, Trajectories
from tralfm_core.evaluation.baselines.candidates import best_locations, candidate_steps
from tralfm_core.evaluation.baselines.markov import markov_scores
from tralfm_core.evaluation.baselines.neighbours import neighbour_answers
from tralfm_core.evaluation.forecasts import calibration_gap, forecast_measures, haversine_m
from tralfm_core.evaluation.protocol import Fold, tested_in
from tralfm_core.ingest import ImportOptions, read_dataset
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.answers import Ranking
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

_REAL_FILES = {
    "porto": ("porto-trips.csv.gz", None),
    "cabs": ("sf-cabs.zip", None),
    "buses": ("austin-buses.csv.gz", None),
    "expressway": ("expressway-gantries.csv.gz", "Asia/Shanghai"),
}
NAMES = (*_REAL_FILES, "sample")
_POWERS = (0, 0.1, 0.25, 0.5, 1)
_QUERIES, _MOST_CUTS = 50_000, 10
_LEADS = (
    ("top 1, blend", "top 1, markov"),
    ("top 1, blend", "top 1, neighbours"),
    ("top 1, blend by path", "top 1, markov"),
    ("top 1, with factors", "top 1, blend"),
    ("metres off, blend", "metres off, last point"),
    ("metres off, blend", "metres off, neighbours"),
    ("metres off, blend by path", "metres off, last point"),
    ("place right, with factors", "place right, blend"),
)
_GAPS = (
    ("calibration_gap", "top 1's probability, blend", "top 1, blend"),
    ("place_calibration_gap", "place's probability, blend", "place right, blend"),
)

Scores = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class HeldOut:
    """`cuts` paths in a row for each held-out trip, and for each path its whole trip."""

    train: Dataset
    whole: Trajectories
    paths: Trajectories
    cuts: int

    @property
    def truth(self) -> NDArray[np.int32]:
        return self.whole.locations[self.whole.starts[:-1] + self.paths.lengths]


def hold_out(dataset: Dataset, fold: Fold) -> HeldOut:
    trips = dataset.trajectories
    tested = tested_in(trips, fold)
    cuts = int(np.clip(_QUERIES // tested.sum(), 1, _MOST_CUTS))
    chosen = np.flatnonzero(tested).repeat(cuts)
    paths = cut_at_random(trips, chosen, np.random.default_rng(fold.seed).random(len(chosen)))
    return HeldOut(dataset.take(np.flatnonzero(~tested)), trips.take(chosen), paths, cuts)


def datasets(names: list[str]) -> Iterator[tuple[str, Dataset]]:
    for name in names:
        if name == "sample":
            records, cameras = SAMPLE_FOLDER / "passages.csv.gz", SAMPLE_FOLDER / "cameras.csv"
            yield "sample (simulated)", read_dataset([records], locations=cameras)[0]
        elif path := real_file(_REAL_FILES[name][0]):
            yield name, read_dataset([path], ImportOptions(timezone=_REAL_FILES[name][1]))[0]


def markov_answers(held: HeldOut) -> NDArray[np.int32]:
    candidates = candidate_steps(held.train.trajectories, held.paths)
    return best_locations(candidates, markov_scores(held.train.trajectories, candidates, 0))


def blend_scores(
    predictor: Predictor, held: HeldOut, paths: Trajectories, name: str
) -> tuple[Scores, dict[str, float]]:
    """For each path, and then the measures of a study."""
    locations, whole = held.train.locations, held.whole
    ranking, endings = predictor.rank(paths), predictor.endings(paths)
    places = predictor.place_of(whole.locations[whole.starts[1:] - 1])
    guessed = np.where(np.isnan(endings.points), latest_points(locations, paths), endings.points)
    scores = {
        f"top 1, {name}": ranking.locations[:, 0] == held.truth,
        f"metres off, {name}": haversine_m(guessed, latest_points(locations, whole)),
        f"place right, {name}": endings.places.locations[:, 0] == places,
        f"top 1's probability, {name}": ranking.probabilities[:, 0],
        f"place's probability, {name}": endings.places.probabilities[:, 0],
    }
    return scores, forecast_measures(locations, whole, paths, ranking, endings, places)


def rival_scores(held: HeldOut) -> Scores:
    train, locations = held.train.trajectories, held.train.locations
    end, left_s = (
        latest_points(locations, held.whole),
        latest_times_s(held.whole) - latest_times_s(held.paths),
    )
    scores = {
        "top 1, markov": markov_answers(held)[:, 0] == held.truth,
        "metres off, last point": haversine_m(latest_points(locations, held.paths), end),
        "minutes off, the median": abs(left_s - np.median(left_s)) / 60,
    }
    if train.points:
        best, guessed = neighbour_answers(train, held.paths)
        scores |= {
            "top 1, neighbours": best == held.truth,
            "metres off, neighbours": haversine_m(guessed, end),
        }
    return scores


def factor_scores(model: FactorModel, predictor: Predictor, held: HeldOut) -> Scores:
    """What the factors would add to the blend, which does not use them, and what they say alone."""
    trips, paths = model.dataset.trajectories, held.paths
    ends, last = (each.locations[each.starts[1:] - 1] for each in (trips, held.whole))
    truth, (places, columns) = (
        predictor.place_of(last),
        np.unique(predictor.place_of(ends), return_inverse=True),
    )
    table = np.full((model.k + 1, len(places)), 0.1)  # the last row takes the trips without a factor
    np.add.at(table, (model.trip_factors, columns), 1)
    mixes = np.array([answer.factor_mix for answer in predictor.predict_paths(paths, "tralfm")])
    by_pattern, usual = mixes @ (table / table.sum(axis=1, keepdims=True))[:-1], table.sum(axis=0)
    likely = predictor.endings(paths).places
    lifts = np.take_along_axis(by_pattern / usual, places.searchsorted(likely.locations), axis=1)
    steps, equation = predictor.rank(paths), predictor.rank(paths, 20, "tralfm")
    same = steps.locations[:, :, None] == equation.locations[:, None]
    return {
        "top 1, with factors": _reweighed(
            steps, (same * equation.probabilities[:, None]).sum(axis=2) + 0.01, held.truth
        ),
        "place right, with factors": _reweighed(likely, lifts, truth),
        "place right, factors alone": places[by_pattern.argmax(axis=1)] == truth,
        "place right, the commonest": places[usual.argmax()] == truth,
    }


def _reweighed(ranking: Ranking, evidence: NDArray, truth: NDArray) -> NDArray:
    """Whether the first choice is right, after weighing by a power of the evidence.

    Each half of the paths takes the power that is best on the other half.
    """
    best = np.array([(ranking.probabilities * evidence**power).argmax(axis=1) for power in _POWERS])
    first, second = np.array_split(ranking.locations[np.arange(len(truth)), best] == truth, 2, axis=1)
    return np.concatenate([first[second.sum(axis=1).argmax()], second[first.sum(axis=1).argmax()]])


def measure(dataset: Dataset, folds: int) -> dict[str, str]:
    by_trip: dict[str, list[float]] = defaultdict(list)
    measures, by_path = [], []
    for number in range(folds):
        held = hold_out(dataset, Fold(number))
        model = fit_model(held.train, ModelSettings(threads=1))
        predictor = Predictor(model, fit_blend(model))
        scores, measured = blend_scores(predictor, held, held.paths, "blend")
        if held.paths.points:
            scores |= blend_scores(predictor, held, replace(held.paths, points=None), "blend by path")[0]
        for name, values in (scores | rival_scores(held) | factor_scores(model, predictor, held)).items():
            by_trip[name] += values.reshape(-1, held.cuts).mean(axis=1).tolist()
        measures.append(measured)
        by_path.append(pd.DataFrame(scores))
    pooled = {name: np.array(values) for name, values in sorted(by_trip.items()) if np.isfinite(values).all()}
    column = {"held-out trips": f"{len(pooled['top 1, blend']):,}"}
    column |= {name: f"{values.mean():.4g}" for name, values in pooled.items()}
    for ours, theirs in _LEADS:
        if ours in pooled and theirs in pooled:
            gains = (pooled[ours] - pooled[theirs]) / pooled[theirs].mean()
            column[f"{ours} against{theirs.split(',')[1]}"] = f"{gains.mean():+.1%} ± {sem(gains):.1%}"
    means, paths = pd.DataFrame(measures).mean(), pd.concat(by_path)
    for name, given, right in _GAPS:  # a mean of the folds' gaps would count each fold's luck as a gap
        means[name] = calibration_gap(paths[given].to_numpy(), paths[right].to_numpy())
    return column | {str(name): f"{value:.4g}" for name, value in means.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument(
        "--folds", type=int, choices=range(1, Fold.count + 1), default=1, help="how many to run"
    )
    given = parser.parse_args()
    for name, dataset in datasets(given.data):
        print(
            f"\n{name}\n{pd.Series(measure(dataset, given.folds)).to_string()}",
            flush=True,
        )


if __name__ == "__main__":
    main()
