"""The blend against the Markov baseline on held-out trips: accuracy, what each source adds, calibration.

    python -m benchmarks.predict_quality [--data porto cabs ...] [--fold N] [--cuts N]

A tenth of the trips is held out, as in a study. Each is cut at several random places with two or more
locations known, which steadies the figures. Errors are standard errors over trips, paired.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import sem

from benchmarks.corpora import real_file
from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.dataset import Dataset, Trajectories
from tralfm_core.evaluation.baselines.candidates import best_locations, candidate_steps
from tralfm_core.evaluation.baselines.markov import markov_scores
from tralfm_core.evaluation.protocol import MIN_KNOWN, TOP, Fold, Trial, precisions, ranks_in, tested_in
from tralfm_core.ingest import ImportOptions, read_dataset
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.predict import UNKNOWN_OBJECT, UNKNOWN_TIME, Predictor, Ranking, fit_blend
from tralfm_core.predict.blending import features

_REAL_FILES = {
    "porto": ("porto-trips.csv.gz", None),
    "porto-year": ("porto-year-sample.csv.gz", None),
    "cabs": ("sf-cabs.zip", None),
    "expressway": ("expressway-gantries.csv.gz", "Asia/Shanghai"),
}
NAMES = (*_REAL_FILES, "sample")
_QUERIES, _MAX_CUTS = 65_000, 20
_BANDS = np.array([0, 0.05, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1])
_MIN_BAND = 100


@dataclass(frozen=True)
class Exam:
    """A trial with `cuts` queries in a row for each held-out trip."""

    trial: Trial
    cuts: int

    def scores(self, best: NDArray[np.int32], top: int) -> NDArray[np.float64]:
        """Each trip's average precision."""
        return precisions(ranks_in(best, self.trial.truth), top).reshape(-1, self.cuts).mean(axis=1)

    def gain(self, best: NDArray[np.int32], rival: NDArray[np.int32], top: int) -> str:
        ours, theirs = self.scores(best, top), self.scores(rival, top)
        return f"{(ours - theirs).mean() / theirs.mean():+.1%} ± {sem(ours - theirs) / theirs.mean():.1%}"


def set_exam(dataset: Dataset, fold: Fold, cuts: int | None) -> Exam:
    trips = dataset.trajectories
    tested = tested_in(trips, fold)
    cuts = cuts or int(np.clip(_QUERIES // tested.sum(), 1, _MAX_CUTS))
    chosen = np.flatnonzero(tested).repeat(cuts)
    known = np.random.default_rng(fold.seed).integers(MIN_KNOWN, trips.lengths[chosen])
    truth = trips.locations[trips.starts[chosen] + known]
    return Exam(Trial(dataset.take(np.flatnonzero(~tested)), trips.take(chosen, known), truth), cuts)


def datasets(names: list[str]) -> Iterator[tuple[str, Dataset]]:
    for name in names:
        if name == "sample":
            records, cameras = SAMPLE_FOLDER / "passages.csv.gz", SAMPLE_FOLDER / "cameras.csv"
            yield "sample (simulated)", read_dataset([records], locations=cameras)[0]
        elif path := real_file(_REAL_FILES[name][0]):
            yield name, read_dataset([path], ImportOptions(timezone=_REAL_FILES[name][1]))[0]


def blend_ranking(model: FactorModel, paths: Trajectories) -> Ranking:
    return Predictor(model, fit_blend(model)).rank(paths, TOP)


def ablations(model: FactorModel, predictor: Predictor, paths: Trajectories) -> dict[str, Ranking]:
    """The blend without one source. Factors and coordinates are taken away before it is fitted."""
    with mock.patch.object(features, "MIN_FACTOR_SUPPORT", np.inf):
        found = {"factors": blend_ranking(model, paths)}
    found["vehicle"] = predictor.rank(
        replace(paths, objects=np.full_like(paths.objects, UNKNOWN_OBJECT)), TOP
    )
    found["time"] = predictor.rank(replace(paths, times_s=np.full_like(paths.times_s, UNKNOWN_TIME)), TOP)
    locations = model.dataset.locations
    if locations.placed.any():
        nowhere = replace(locations, lon=locations.lon * np.nan, lat=locations.lat * np.nan)
        unplaced = replace(model, dataset=replace(model.dataset, locations=nowhere))
        found["coordinates"] = blend_ranking(unplaced, paths)
    return found


def calibration(ranking: Ranking, truth: NDArray[np.int32]) -> dict[str, str]:
    """For each band of probability, the mean that was given and the share that came true."""
    given = ranking.probabilities[ranking.locations >= 0]
    came_true = (ranking.locations == truth[:, None])[ranking.locations >= 0]
    bands, cells = np.digitize(given, _BANDS[1:-1]), {}
    for band in range(len(_BANDS) - 1):
        inside = bands == band
        cell = (
            f"{given[inside].mean():.2f} / {came_true[inside].mean():.2f}"
            if inside.sum() >= _MIN_BAND
            else "-"
        )
        cells[f"{_BANDS[band]:.2f}-{_BANDS[band + 1]:.2f}"] = cell
    return cells


def calibration_gap(ranking: Ranking, truth: NDArray[np.int32]) -> float:
    """The expected calibration error of the first choice."""
    given, came_true = ranking.probabilities[:, 0], ranking.locations[:, 0] == truth
    gaps = np.bincount(np.digitize(given, _BANDS[1:-1]), given - came_true)
    return float(abs(gaps).sum() / len(truth))


def measure(exam: Exam) -> dict[str, dict[str, str]]:
    """One column for each table."""
    train, paths, truth = exam.trial.train, exam.trial.paths, exam.trial.truth
    candidates = candidate_steps(train.trajectories, paths)
    markov = best_locations(candidates, markov_scores(train.trajectories, candidates, 0))
    model = fit_model(train, ModelSettings(threads=1))
    predictor = Predictor(model, fit_blend(model))
    blend, equation = predictor.rank(paths, TOP), predictor.rank(paths, TOP, "tralfm")
    accuracy = {"held-out trips": f"{len(paths) // exam.cuts:,}", "cuts of each": str(exam.cuts)}
    for top in (1, TOP):
        for method, best in (("tralfm", equation.locations), ("markov", markov), ("blend", blend.locations)):
            accuracy[f"top {top}, {method}"] = f"{exam.scores(best, top).mean():.3f}"
        accuracy[f"top {top}, blend over markov"] = exam.gain(blend.locations, markov, top)
    without = ablations(model, predictor, paths)
    ends = paths.starts[1:] - 1
    clicks = Trajectories(np.arange(len(ends) + 1), paths.objects, paths.locations[ends], paths.times_s[ends])
    cases = {
        "blend": blend,
        "no vehicle": without["vehicle"],
        "last location only": predictor.rank(clicks, 1),
        "tralfm": equation,
    }
    return {
        "Average precision": accuracy,
        "What each source adds to the blend": {
            f"{source}, top {top}": exam.gain(blend.locations, ranking.locations, top)
            for source, ranking in without.items()
            for top in (1, TOP)
        },
        "Probability given / share that came true": calibration(blend, truth)
        | {f"mean gap, {case}": f"{calibration_gap(each, truth):.3f}" for case, each in cases.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--fold", type=int, choices=range(Fold.count), default=0)
    parser.add_argument("--cuts", type=int, choices=range(1, _MAX_CUTS + 1), metavar="N", help="of each trip")
    given = parser.parse_args()
    columns = {
        name: measure(set_exam(dataset, Fold(given.fold), given.cuts))
        for name, dataset in datasets(given.data)
    }
    for title in next(iter(columns.values()), {}):
        table = pd.DataFrame({name: tables[title] for name, tables in columns.items()})
        print(f"\n{title}\n{table.fillna('-').to_string()}")


if __name__ == "__main__":
    main()
