import zlib
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from benchmarks.corpora import sample_city
from tests.builders import dataset_of, trip
from tests.model.gibbs.twin import Twin, random_dataset
from tralfm_core.errors import TralfmError
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import Checkpoint, fit_model

DATASET = random_dataset(200)
# Each pattern's road, fleet, starting time, bin as numbered in Table 3, and number of trips.
PLANTED = [
    ("A B C D E F G H", "car", "2024-03-04 08:10", 5, 150),
    ("H G F E X Y Z W", "van", "2024-03-05 16:10", 9, 100),
    ("P Q C D E R S T", "bus", "2024-03-09 14:10", 20, 60),
]


paper = partial(ModelSettings, paper=True)


@pytest.fixture(scope="module")
def planted():
    return dataset_of(
        *(
            trip(road, by=f"{fleet} {n % 5}", at=at)
            for road, fleet, at, _, trips in PLANTED
            for n in range(trips)
        )
    )


@pytest.mark.parametrize("threads", [1, 8])
def test_planted_factors_are_recovered_largest_first(planted, threads):
    # A chain can settle with one pattern split and two merged; its likelihood gives it away.
    models = [fit_model(planted, paper(k=3, iterations=30, seed=n, threads=threads)) for n in range(4)]
    model = max(models, key=lambda each: each.log_likelihood)
    routes = [" ".join(ids) for ids in planted.locations.ids[model.units.sequences]]
    for index, (road, fleet, _, bin_number, trips) in enumerate(PLANTED):
        assert model.shares[index] == pytest.approx(trips / 310, abs=0.01)
        assert model.sequence_probabilities()[[route in road for route in routes], index].sum() > 0.99
        assert model.object_probabilities[[fleet in each for each in planted.object_ids], index].sum() > 0.99
        assert model.time_probabilities[bin_number - 1, index] > 0.99


def test_objects_and_times_are_still_counted_when_their_terms_are_off(planted):
    model = fit_model(planted, paper(k=3, alpha=0.1, use_objects=False, use_time=False))
    assert model.time_counts.sum(axis=1)[[4, 8, 19]].tolist() == [150 * 6, 100 * 6, 60 * 6]
    assert model.object_counts.sum(axis=1).tolist() == [12 * 6] * 5 + [30 * 6] * 5 + [20 * 6] * 5
    assert sorted(model.time_counts.argmax(axis=0)) == [4, 8, 19]


@pytest.mark.parametrize("threads", [1, 8])
def test_the_same_seed_gives_the_same_model_and_another_seed_another(threads):
    first, again, other = (
        fit_model(DATASET, paper(k=5, iterations=10, seed=seed, threads=threads)) for seed in (1, 1, 2)
    )
    assert first.assignments.tolist() == again.assignments.tolist()
    assert first.trace == again.trace
    assert first.assignments.tolist() != other.assignments.tolist()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("broken_after", [1, 7, 20])
def test_resuming_from_a_checkpoint_equals_an_unbroken_run(broken_after, threads):
    settings, saved = paper(k=9, iterations=20, threads=threads, holdout_percent=10), {}

    def save(state):
        saved[state.sweeps] = replace(state, assignments=state.assignments.copy())

    unbroken = fit_model(DATASET, settings, watch=save)
    checkpoint, swept = saved[broken_after], []
    resumed = fit_model(DATASET, settings, resume=checkpoint, watch=lambda state: swept.append(state.sweeps))
    assert swept == list(range(broken_after + 1, 21))
    assert resumed.assignments.tolist() == unbroken.assignments.tolist()
    assert resumed.trace == unbroken.trace


@pytest.mark.parametrize("assignments", [[0], [0, 2]])
def test_a_checkpoint_of_other_data_or_settings_is_refused(assignments):
    checkpoint = Checkpoint(1, np.array(assignments, np.uint16), ((1, 0.0),), 0.0)
    with pytest.raises(TralfmError, match="checkpoint"):
        fit_model(dataset_of("A B C D"), paper(k=2), resume=checkpoint)


def test_the_trace_rises_and_ends_at_the_models_own_likelihood():
    model = fit_model(DATASET, paper(k=4, iterations=30))
    assert (model.trace[0][0], model.trace[-1][0]) == (0, 30)
    assert model.trace[0][1] < model.log_likelihood
    twin = Twin(model.units, DATASET.trajectories.objects, model.settings)
    assert model.log_likelihood == pytest.approx(twin.log_joint(model.assignments))


def test_the_four_distributions_are_the_papers_estimates():
    dataset = dataset_of(trip("A B C D", by="car"), trip("A B C", by="van", at="2024-03-09 08:00"))
    settings = paper(k=2, iterations=1, bin_hours=24, alpha=1, beta=0.5, eta=2, gamma=3)
    model = fit_model(dataset, settings, resume=Checkpoint(1, np.array([1, 0, 1], np.uint16), ((1, 0.0),), 0))
    # The larger factor comes first. It holds both units of A B C; the other holds the car's B C D.
    assert model.sequence_probabilities() == pytest.approx(np.array([[2.5 / 3, 0.5 / 2], [0.5 / 3, 1.5 / 2]]))
    assert model.object_probabilities == pytest.approx(np.array([[3 / 6, 3 / 5], [3 / 6, 2 / 5]]))
    assert model.time_probabilities == pytest.approx(np.array([[4 / 8, 4 / 7], [4 / 8, 3 / 7]]))
    assert model.trajectory_mixes(np.array([1, 0])) == pytest.approx(np.array([[2 / 3, 1 / 3], [0.5, 0.5]]))


def test_held_out_trips_leave_no_trace_in_the_model():
    dataset = dataset_of(*(trip(f"A B stop{n}", by=f"car {n}") for n in range(20)))
    model = fit_model(dataset, paper(k=2, iterations=2, holdout_percent=25))
    assert (len(model.held_out), len(model.dataset.trajectories), len(model.units.sequences)) == (5, 15, 15)
    assert not model.object_probabilities[model.held_out.objects].any()
    assert not set(model.held_out.locations[2::3]) & set(model.units.sequences.ravel())


def test_progress_runs_forward_to_the_end():
    shares = []
    fit_model(DATASET, paper(k=2, iterations=4), progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares)
    assert shares[-4:] == [0.25, 0.5, 0.75, 1]


def test_an_r_beyond_the_longest_trip_is_refused_with_the_remedy():
    with pytest.raises(TralfmError, match=r"longest has 3\. Choose a smaller r"):
        fit_model(dataset_of("A B C"), paper(r=3))


# The checksums are of the assignments that the first release gave.
@pytest.mark.parametrize(
    ("choices", "checksum", "log_likelihood"),
    [
        ({"k": 12, "threads": 1, "holdout_percent": 5}, 1829189928, -2978692.883440569),
        ({"k": 40, "threads": 3, "seed": 7, "r": 1, "bin_hours": 1}, 3584448457, -3767258.5677848915),
    ],
)
def test_the_papers_model_is_the_one_first_released(choices, checksum, log_likelihood):
    model = fit_model(sample_city(), paper(iterations=5, **choices))
    assert (zlib.crc32(model.assignments.tobytes()), model.engine) == (checksum, "gibbs 1")
    assert model.log_likelihood == pytest.approx(log_likelihood, rel=1e-12)
