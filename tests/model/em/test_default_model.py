from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from benchmarks.corpora import sample_city
from benchmarks.factor_quality import default, hours, purity, shuffled
from tests.builders import dataset_of, real_file, trip
from tests.model.gibbs.twin import Twin, random_dataset
from tests.model.towns import camera_town, gps_dataset
from tralfm_core.figures.wording import habit_sentences
from tralfm_core.ingest import read_dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.em import start
from tralfm_core.model.fit import fit_model


@pytest.mark.parametrize("seed", range(3))
def test_planted_roads_are_found_in_their_own_sizes_with_any_seed(seed):
    dataset, roads = camera_town((0.6, 0.25, 0.1, 0.05))
    model = fit_model(dataset, ModelSettings(k=4, seed=seed))
    assert model.trip_factors.tolist() == roads.tolist()  # the roads are numbered largest first too


def test_two_groups_of_one_size_are_told_apart():
    model = fit_model(dataset_of(*["A B C D E", "F B C G H"] * 20), ModelSettings(k=2))
    assert adjusted_rand_score([0, 1] * 20, model.trip_factors) == 1


def test_sparse_gps_is_grouped_by_road_and_direction():
    rng, ways = np.random.default_rng(0), np.array([(1, 0), (-1, 0), (0, 1), (0, -1)] * 40)
    traces = [np.outer(rng.integers(3, 8, 7).cumsum() - 20, way).tolist() for way in ways]
    model = fit_model(gps_dataset(*traces), ModelSettings(k=4))
    assert adjusted_rand_score([0, 1, 2, 3] * 40, model.trip_factors) == 1


def test_trips_outside_the_starts_sample_find_their_road(monkeypatch):
    monkeypatch.setattr(start, "MOST_TRIPS", 200)
    dataset, roads = camera_town()
    assert adjusted_rand_score(roads, fit_model(dataset, ModelSettings(k=4)).trip_factors) == 1


def test_a_trip_along_two_roads_is_shared_between_their_factors():
    west, east = (" ".join(f"{side}{n}" for n in range(12)) for side in "we")
    model = fit_model(dataset_of(*[west] * 60, *[east] * 50, f"{west} {east}"), ModelSettings(k=2))
    own = model.assignments[model.units.starts[-2] :].tolist()
    assert (own[:10], own[-10:]) == ([0] * 10, [1] * 10)


@pytest.mark.parametrize("loyal", [False, True])
@pytest.mark.parametrize("punctual", [False, True])
def test_vehicle_and_hour_weigh_only_where_they_foretell_the_road(loyal, punctual):
    habits = fit_model(camera_town(loyal=loyal, punctual=punctual)[0], ModelSettings(k=4)).habits
    assert (habits.vehicle.weight, habits.hour.weight) == (loyal, punctual)
    assert ("few habits of their own" in habit_sentences(habits)[0]) != loyal


@pytest.mark.parametrize(
    ("term", "others"), [("use_objects", {"by": "van"}), ("use_time", {"at": "2024-03-04 18:00"})]
)
def test_a_habit_decides_a_trip_whose_route_could_be_either_unless_it_is_switched_off(term, others):
    cars, vans = [trip("A B C D E")] * 90, [trip("F G C D E", **others)] * 60
    unclear = [trip("C D E", **others)] * 2
    for used in (True, False):
        model = fit_model(dataset_of(*cars, *vans, *unclear), ModelSettings(k=2, **{term: used}))
        short = model.trip_factors[model.units.lengths == 1].tolist()
        assert (short == [1, 1]) if used else (len(habit_sentences(model.habits)) == 1)


def test_the_model_is_the_same_on_any_number_of_threads():
    dataset = camera_town(loyal=True, vehicles=300)[0]
    one, five = (fit_model(dataset, ModelSettings(k=9, threads=threads)) for threads in (1, 5))
    assert (one.assignments.tolist(), one.trace) == (five.assignments.tolist(), five.trace)


def test_resuming_from_any_pass_equals_an_unbroken_run():
    dataset, settings, saved = sample_city().take(np.arange(4000)), ModelSettings(k=6), []
    unbroken = fit_model(
        dataset, settings, watch=lambda s: saved.append(replace(s, assignments=s.assignments.copy()))
    )
    assert 1 < len(saved) < settings.iterations
    for checkpoint in (saved[0], saved[-1]):
        resumed = fit_model(dataset, settings, resume=checkpoint)
        assert (resumed.assignments.tolist(), resumed.trace) == (
            unbroken.assignments.tolist(),
            unbroken.trace,
        )


def test_iterations_bound_the_passes_and_the_likelihood_is_the_papers():
    dataset = random_dataset(80)
    model = fit_model(dataset, ModelSettings(k=4, iterations=1))
    twin = Twin(model.units, dataset.trajectories.objects, model.settings)
    assert model.trace[-1] == (1, pytest.approx(twin.log_joint(model.assignments)))


@pytest.mark.parametrize("seed", range(12))
def test_any_small_data_gives_a_sound_model(seed):
    rng = np.random.default_rng(seed)
    k, r, alpha = rng.choice([1, 2, 7, 40, 500]), rng.integers(1, 3), rng.choice([1e-4, 0.1, 1e3])
    traces = rng.integers(1, 5, (rng.choice([1, 2, 30]), 3, 2)).cumsum(axis=1).tolist()
    for dataset in (random_dataset(len(traces)), gps_dataset(*traces)):
        model = fit_model(dataset, ModelSettings(int(k), int(r), alpha=float(alpha)))
        assert model.sizes.sum() == len(model.units) and (np.diff(model.sizes) <= 0).all()
        assert np.isfinite(model.log_likelihood)


def test_the_sample_citys_clusters_and_rush_hours_are_found():
    model = default(sample_city(), 12, 0)
    assert purity(model) >= 0.72  # that of the paper's model
    assert {4, 8} <= set(model.time_counts.argmax(axis=0))  # weekdays 08-10 and 16-18


def test_portos_times_shuffled_give_no_hours():
    found = hours(default(shuffled(read_dataset([real_file("porto-year-sample.csv.gz")])[0], 0), 12, 0))
    assert found["nats"] < 0.05 and found["names with hours"] == 0
