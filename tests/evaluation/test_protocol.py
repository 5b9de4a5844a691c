import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.evaluation.towns import wandering_town
from tralfm_core.evaluation import Fold, protocol
from tralfm_core.evaluation.protocol import average_precision, build_trial, ranks_in


def test_the_folds_test_every_trip_once_and_are_of_nearly_one_size():
    trajectories = wandering_town(23).trajectories
    tested = np.array([protocol.tested_in(trajectories, Fold(number, 5)) for number in range(5)])
    assert tested.sum(axis=0).tolist() == [1] * 23
    assert sorted(tested.sum(axis=1)) == [4, 4, 5, 5, 5]


def test_the_seed_decides_the_folds():
    trajectories = wandering_town().trajectories
    first, again, other = (protocol.tested_in(trajectories, Fold(seed=seed)).tolist() for seed in (1, 1, 2))
    assert first == again != other


def test_the_latest_split_tests_the_last_tenth_by_start_whoever_drove_it():
    trips = [trip(f"A B end{day}", by=f"car{day % 3}", at=f"2024-03-{day:02d}") for day in range(1, 21)]
    trips[0] = trip(
        "A B slow", at="2024-03-01", step_s=15 * 86_400
    )  # the first to start, and the last to end
    dataset = dataset_of(*trips)
    trial = build_trial(dataset, Fold(split="latest"))
    assert sorted(dataset.locations.ids[trial.truth]) == ["end19", "end20"]
    assert len(trial.train.trajectories) == 18


def test_a_query_is_cut_anywhere_from_two_known_locations_to_all_but_one():
    dataset = dataset_of(*["A B C D E"] * 200)
    trial = build_trial(dataset, Fold(0, 2))
    ids, paths = dataset.locations.ids, trial.paths
    asked = {("".join(ids[paths.locations[paths.span(q)]]), ids[trial.truth[q]]) for q in range(len(paths))}
    assert len(paths) == 100
    assert asked == {("AB", "C"), ("ABC", "D"), ("ABCD", "E")}


def test_a_rank_is_the_truths_place_in_the_top_five_or_zero():
    answers = np.array([[7, 1, 2, 3, 4, 5], [1, 2, 7, -1, -1, -1], [1, 2, 3, 4, 5, 7], [-1] * 6])
    assert ranks_in(answers, np.full(4, 7)).tolist() == [1, 3, 0, 0]


def test_average_precision_is_the_mean_of_one_over_the_rank_and_a_miss_counts_as_zero():
    ranks = np.array([1, 2, 0, 5, 1], np.uint8)
    assert average_precision(ranks, 1) == pytest.approx(2 / 5)
    assert average_precision(ranks, 5) == pytest.approx((1 + 0.5 + 0 + 0.2 + 1) / 5)
