"""Whether threads cost any quality: their models against the exact sampler's spread over seeds.

    python -m benchmarks.thread_quality [--data porto sample] [-k 40] [--threads 2 8] [--seeds 8]

Every model trains on the same nine tenths of the trips, and answers the same queries on the rest with the
paper's equation. Threads give the same model on any number of cores, so a small machine can try many.
"""

import argparse

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ttest_ind

from benchmarks.corpora import add_corpus_options, corpora
from tralfm_core.evaluation.protocol import TOP, Fold, Trial, average_precision, build_trial, ranks_in
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.predictor import Predictor

_MEASURES = ("log-likelihood a unit", "precision at 1", f"precision at {TOP}")


def quality(trial: Trial, settings: ModelSettings) -> tuple[float, float, float]:
    model = fit_model(trial.train, settings)
    ranks = ranks_in(Predictor(model, None).rank(trial.paths, TOP, "tralfm").locations, trial.truth)
    return model.log_likelihood / len(model.units), average_precision(ranks, 1), average_precision(ranks, TOP)


def describe(values: NDArray[np.float64]) -> str:
    return f"mean {values.mean():.4f}, from {values.min():.4f} to {values.max():.4f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_corpus_options(parser, ["porto", "sample"])
    parser.add_argument("-k", type=int, default=40)
    parser.add_argument("--threads", nargs="+", type=int, default=[2, 8])
    parser.add_argument("--seeds", type=int, default=8)
    given = parser.parse_args()
    for name, dataset in corpora(given):
        trial = build_trial(dataset, Fold())
        print(f"{name}: K = {given.k}, {given.seeds} seeds, {len(trial.truth):,} queries", flush=True)
        results = {
            threads: np.array(
                [
                    quality(trial, ModelSettings(k=given.k, seed=seed, threads=threads, paper=True))
                    for seed in range(given.seeds)
                ]
            )
            for threads in (1, *given.threads)
        }
        for column, measure in enumerate(_MEASURES):
            exact = results[1][:, column]
            print(f"  {measure}\n    exact       {describe(exact)}")
            for threads in given.threads:
                values = results[threads][:, column]
                where = "within" if exact.min() <= values.mean() <= exact.max() else "OUTSIDE"
                p_value = ttest_ind(values, exact, equal_var=False).pvalue
                print(
                    f"    {threads:<2} threads  {describe(values)}; "
                    f"mean {where} the exact range, Welch's p = {p_value:.2f}"
                )


if __name__ == "__main__":
    main()
