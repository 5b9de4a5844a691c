import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import chances, model_of, paths_of, random_walks
from tralfm_core.clock import time_bins
from tralfm_core.predict.predictor import Predictor

MONDAY_8_S = 1_709_539_200


@pytest.fixture(scope="module")
def by_hand():
    """With every prior 1 and two bins (weekday, weekend):

    factor  units  φ: ABC  ABD   ψ: ann  bob   ϕ: weekday  weekend
      1       3       4/5  1/5      4/5  1/5        4/5      1/5
      2       2       1/4  3/4      1/4  3/4        1/2      1/2
    """
    dataset = dataset_of(
        *[trip("A B C", by="ann")] * 3,
        trip("A B D", by="bob"),
        trip("A B D", by="bob", at="2024-03-09 08:00"),
    )
    return Predictor(
        model_of(dataset, [0, 0, 0, 1, 1], k=2, bin_hours=24, alpha=1, beta=1, eta=1, gamma=1), None
    )


@pytest.mark.parametrize(
    ("object_id", "time_s", "to_c", "to_d"),
    [
        ("ann", MONDAY_8_S, 0.8 * 0.8 * 0.8 + 0.25 * 0.25 * 0.5, 0.2 * 0.8 * 0.8 + 0.75 * 0.25 * 0.5),
        (
            "bob",
            MONDAY_8_S - 86_400,
            0.8 * 0.2 * 0.2 + 0.25 * 0.75 * 0.5,
            0.2 * 0.2 * 0.2 + 0.75 * 0.75 * 0.5,
        ),
        ("ann", None, 0.8 * 0.8 + 0.25 * 0.25, 0.2 * 0.8 + 0.75 * 0.25),
        (None, MONDAY_8_S, 0.8 * 0.8 + 0.25 * 0.5, 0.2 * 0.8 + 0.75 * 0.5),
        ("stranger", None, 0.8 + 0.25, 0.2 + 0.75),
    ],
)
def test_the_equation_matches_a_case_worked_by_hand(by_hand, object_id, time_s, to_c, to_d):
    # The path holds no whole sequence yet, so θ is (1/2, 1/2) and cancels.
    found = by_hand.predict(["A", "B"], object_id=object_id, time_s=time_s, method="tralfm")
    assert chances(found) == pytest.approx({"C": to_c / (to_c + to_d), "D": to_d / (to_c + to_d)})


def test_the_factor_mix_is_each_factors_share_of_the_next_step(by_hand):
    found = by_hand.predict(["A", "B"], object_id="ann", time_s=MONDAY_8_S, method="tralfm")
    assert found.factor_mix == pytest.approx(np.array([0.64, 0.125]) / 0.765)


def test_the_path_so_far_sets_theta():
    # XA lies in factor 1 alone, so θ = (1 + 1, 0 + 1) / 3. AB is 1/4 of factor 1 and AC 3/6 of factor 2.
    dataset = dataset_of("X A B", "X A C", "Y A C", "Y A C", "Y X A")
    model = model_of(dataset, [0, 0, 0, 1, 1, 1, 1, 1, 1, 0], k=2, r=1, alpha=1, beta=1e-4)
    assert model.sizes.tolist() == [4, 6]
    to_b, to_c = 2 / 3 * 1 / 4, 1 / 3 * 3 / 6
    assert chances(Predictor(model, None).predict(["X", "A"], method="tralfm")) == pytest.approx(
        {"B": to_b / (to_b + to_c), "C": to_c / (to_b + to_c)}, abs=1e-3
    )


def slow_equation(model, path, owner, time_bin):
    r, rows = model.settings.r, {tuple(each): row for row, each in enumerate(model.units.sequences.tolist())}
    terms = model.sequence_probabilities()
    if model.settings.use_objects:
        terms = terms * model.object_probabilities[owner]
    if model.settings.use_time:
        terms = terms * model.time_probabilities[time_bin]
    runs = [tuple(path[first : first + r + 1]) for first in range(len(path) - r)]
    seen, theta = terms[[rows[run] for run in runs if run in rows]], np.ones(model.k)
    for _ in range(20):
        theta = (seen * theta / (seen @ theta)[:, None]).sum(axis=0) + model.alpha
    for depth in range(min(r, len(path)), 0, -1):
        scores = {}
        for run, row in rows.items():
            for end in range(depth, r + 1):
                if list(run[end - depth : end]) == path[-depth:]:
                    scores[run[end]] = scores.get(run[end], 0) + terms[row] @ theta
        if scores:
            return {location: score / sum(scores.values()) for location, score in scores.items()}


@pytest.mark.parametrize("settings", [{"r": 1}, {"r": 2, "use_time": False}, {"r": 3, "use_objects": False}])
def test_the_kernel_agrees_with_the_equation_written_out(settings):
    model = model_of(dataset_of(*random_walks(40, 6)), alpha=2, **settings)
    paths = dataset_of(*random_walks(40, 6, seed=1)).trajectories
    ranking = Predictor(model, None).rank(paths, 6, "tralfm")
    bins = time_bins(paths.times_s[paths.starts[1:] - 1], "UTC", 2)
    for query, path in enumerate(paths_of(paths)):
        found = dict(zip(ranking.locations[query].tolist(), ranking.probabilities[query], strict=True))
        del found[-1]
        assert found == pytest.approx(slow_equation(model, path, paths.objects[query], bins[query]), abs=1e-3)
