"""Whatever is changed in the test trips, each method must learn the same from the others."""

from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of
from tests.evaluation.towns import wandering_trips
from tralfm_core.evaluation import METHODS, Fold, StudySettings, plan_fits, protocol
from tralfm_core.evaluation.running import fitting

FOLD = Fold(0, 3)
SETTINGS = StudySettings(k_values=(3,), folds=3, folds_run=1, iterations=10)
# In the dataset's own order, so that a trip keeps its place and its fold when it is changed.
TRIPS = sorted(wandering_trips(450), key=lambda each: (each[0], each[2]))
TOWN = dataset_of(*TRIPS)
TESTED = np.flatnonzero(protocol.tested_in(TOWN.trajectories, FOLD))
KNOWN = protocol.build_trial(TOWN, FOLD).paths.lengths
WATCHED = slice(0, None, 2)


def rewritten(new_path):
    """The town with `new_path(query, path)` for each test trip. New ids sort last, so old codes stay."""
    trips = list(TRIPS)
    for query, index in enumerate(TESTED):
        by, path, at, step_s = trips[index]
        trips[index] = (by, new_path(query, path), at, step_s)
    return dataset_of(*trips)


def tampered():
    """Each watched query keeps what is known of it. All else in the test trips is new: places and times."""

    def new_path(query, path):
        kept = 0 if query % 2 else KNOWN[query]
        # Known places would sway the counts, and new ones would join the vocabulary.
        invented = [f"X{query}" if step % 4 == 1 else f"L{11 - step:02d}" for step in range(len(path))]
        return path[:kept] + invented[kept:]

    town = rewritten(new_path)
    times_s = town.trajectories.times_s.copy()
    for query, index in enumerate(TESTED):
        times_s[town.trajectories.span(index)][0 if query % 2 else KNOWN[query] :] += 5 * 3600
    return replace(town, trajectories=replace(town.trajectories, times_s=times_s))


def fit(dataset, method, monkeypatch):
    """The result, and each query's five answers."""
    [spec] = plan_fits(dataset, replace(SETTINGS, methods=(method,)))
    answers = []
    with monkeypatch.context() as patch:
        patch.setattr(
            fitting, "ranks_in", lambda best, truth: answers.append(best) or protocol.ranks_in(best, truth)
        )
        [result] = fitting.run_task(dataset, (spec,))
    assert result.error is None
    return result, answers[-1]


@pytest.fixture(scope="module")
def tampered_town():
    return tampered()


@pytest.fixture(scope="module")
def secret_town():
    """Every test trip takes one route, which no training trip does."""
    return rewritten(lambda query, path: [f"X{step}" for step in range(len(path))])


@pytest.mark.parametrize("method", METHODS)
def test_no_answer_and_no_factor_depends_on_what_is_hidden(method, tampered_town, monkeypatch):
    (before, answers), (after, new_answers) = (
        fit(town, method, monkeypatch) for town in (TOWN, tampered_town)
    )
    assert (answers[WATCHED, 0] >= 0).all()
    assert answers[WATCHED].tolist() == new_answers[WATCHED].tolist()
    assert (before.pmi, before.npmi, before.stabilities) == (after.pmi, after.npmi, after.stabilities)


@pytest.mark.parametrize("method", METHODS)
def test_a_route_of_test_trips_alone_is_never_predicted_though_a_leak_would_show(
    method, secret_town, monkeypatch
):
    assert not fit(secret_town, method, monkeypatch)[0].ranks.any()

    def leaking(dataset, fold):
        return replace(protocol.build_trial(dataset, fold), train=dataset)

    monkeypatch.setattr(fitting, "build_trial", leaking)
    assert (fit(secret_town, method, monkeypatch)[0].ranks == 1).mean() > 0.9
