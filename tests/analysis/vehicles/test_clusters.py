from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree
from sklearn.cluster import AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score, silhouette_score

from tests.analysis.models import assigned, model_of
from tests.builders import ROOT, trip
from tralfm_core.analysis.vehicles.clusters import cluster_objects, suggest_clusters
from tralfm_core.analysis.vehicles.embedding import MAX_DRAWN, embed_objects
from tralfm_core.analysis.vehicles.grouping import min_trips_choices, summarise_clusters
from tralfm_core.analysis.vehicles.profiles import (
    activity_of,
    object_points,
    object_profiles,
    similar_objects,
)
from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import read_dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model


@pytest.fixture(scope="module")
def city():
    dataset = read_dataset([ROOT / "data" / "passages.csv.gz"], locations=ROOT / "data" / "cameras.csv")[0]
    return fit_model(dataset, ModelSettings(k=12, holdout_percent=5, threads=1, paper=True))


@pytest.fixture(scope="module")
def clusters(city):
    return cluster_objects(city)


@pytest.fixture(scope="module")
def kinds(city, clusters):
    """A row for each cluster, and a column for each planted kind of driver."""
    planted = pd.read_csv(ROOT / "data" / "drivers.csv.gz", index_col="vehicle")["kind"]
    return pd.crosstab(clusters.numbers, planted[city.dataset.object_ids[clusters.objects]].to_numpy())


@pytest.fixture(scope="module")
def fleets():
    """Twelve cars, eight vans and five buses with six trips each, and a visitor with one."""
    habits = [("car", 12, "A B C", "04 08"), ("van", 8, "C D E", "05 16"), ("bus", 5, "E F A", "09 12")]
    factors = [
        [trip(path, by=f"{fleet} {n}", at=f"2024-03-{at}:00") for n in range(size)] * 6
        for fleet, size, path, at in habits
    ]
    factors[0].append(trip("A B C", by="visitor"))
    return model_of(*factors)


# Twelve factors do not part night owls and school runs from the office commuters of their district.
@pytest.mark.parametrize(
    ("kind", "least"),
    [
        ("airport shuttle", 0.85),
        ("delivery van", 0.85),
        ("harbour worker", 0.85),
        ("weekend shopper", 0.6),
        ("office commuter", 0.5),
    ],
)
def test_clusters_recover_the_sample_citys_planted_kinds(kinds, kind, least):
    own = kinds[kinds.idxmax(axis=1) == kind]
    assert own[kind].sum() / kinds[kind].sum() > least
    assert own[kind].sum() / own.to_numpy().sum() > least


def test_the_sample_citys_groups_are_called_real_and_named_by_their_habits(city, clusters, kinds):
    assert clusters.suggestion.verdict == "clear"
    assert "visitor" not in kinds
    names = {each.number: each.name for each in summarise_clusters(city, clusters, 1)}
    assert len(set(names.values())) == len(clusters)
    # The generator's harbour shift leaves at 05:30, on some weekends too, and is back after 8.4 hours.
    assert names[kinds["harbour worker"].idxmax()].startswith("Daily 04-06 and 12-16")
    assert "Airport" in names[kinds["airport shuttle"].idxmax()]


@pytest.mark.parametrize(("vehicles", "k"), [(60, 12), (600, 12), (600, 3)])
def test_trips_dealt_to_vehicles_at_random_show_no_real_groups(city, vehicles, k):
    trips = city.dataset.trajectories.take(np.random.default_rng(0).permutation(40_000)[:6000])
    dealt = replace(trips, objects=(np.arange(6000) * vehicles // 6000).astype(np.int32))
    model = fit_model(replace(city.dataset, trajectories=dealt), ModelSettings(k=k))
    suggestion = suggest_clusters(model)
    assert suggestion.verdict == "none"
    assert "no real groups" in suggestion.explanation


def test_plain_groups_are_counted_numbered_by_size_and_named(fleets):
    found = cluster_objects(fleets)
    assert (found.sizes.tolist(), found.suggestion.verdict) == ([12, 8, 5], "clear")
    assert found.profiles == pytest.approx(np.eye(3), abs=0.01)
    codes = np.array([fleets.dataset.object_codes[each] for each in ("bus 0", "car 0", "van 0", "visitor")])
    assert found.numbers_of(codes).tolist() == [3, 1, 2, 0]
    assert [each.name for each in summarise_clusters(fleets, found, 1)] == [
        "Weekday 08-10, A to C",
        "Weekday 16-18, C to E",
        "Weekend 12-14, E to A",
    ]


@pytest.mark.parametrize(("count", "sizes"), [(1, [25]), (2, [13, 12]), (12, [12, 8, 5])])
def test_the_users_count_is_kept_as_far_as_profiles_differ(fleets, count, sizes):
    assert cluster_objects(fleets, count=count).sizes.tolist() == sizes


def test_the_scores_are_scikit_learns_silhouettes(city):
    found = cluster_objects(city, min_trips=50)
    points = object_points(city, found.objects)
    assert found.suggestion.scores[len(found)] == pytest.approx(silhouette_score(points, found.numbers))


def test_the_clusters_are_scikit_learns_k_means_started_from_wards(city):
    found = cluster_objects(city, min_trips=50, count=9)
    points = object_points(city, found.objects)
    wards = AgglomerativeClustering(9).fit_predict(points)
    start = pd.DataFrame(points).groupby(wards).mean().to_numpy()
    polished = KMeans(9, init=start, max_iter=10, tol=0).fit_predict(points)
    assert adjusted_rand_score(wards, polished) < 1
    assert adjusted_rand_score(found.numbers, polished) == 1


def test_one_factor_makes_one_cluster_and_no_groups():
    model = model_of([trip("A B C", by=f"car {n}") for n in range(4)] * 5)
    found = cluster_objects(model)
    assert (found.sizes.tolist(), found.suggestion.verdict) == ([4], "none")
    assert np.isfinite(embed_objects(model).points).all()


def test_vehicles_with_one_trip_each_give_no_verdict():
    model = model_of([trip("A B C", by="a"), trip("A B C", by="b")], [trip("C D E", by="c")])
    assert suggest_clusters(model, min_trips=1).verdict == "unknown"


def test_too_few_vehicles_or_too_many_clusters_are_refused_with_the_remedy(fleets):
    with pytest.raises(TralfmError, match=r"leaves 0\. Lower the minimum to 6 or less"):
        cluster_objects(fleets, min_trips=7)
    with pytest.raises(TralfmError, match="this model has 1"):
        cluster_objects(model_of([trip("A B C")]))
    with pytest.raises(TralfmError, match="from 1 to 12"):
        cluster_objects(fleets, count=13)


@pytest.mark.parametrize(
    ("trips", "choices"),
    [
        ((1, 2, 4, 6, 12, 12, 30), [1, 2, 3, 5, 10]),  # 20 would leave one vehicle
        ((1, 60, 60, 60, 300), [1, 5]),  # 2 to 50 all leave the same four
        ((1, 2, 2, 2), [1, 2]),
        ((9, 9), [1]),  # too few for any, as the page will say
    ],
)
def test_each_minimum_offered_leaves_other_vehicles_and_enough(trips, choices):
    model = model_of([trip("A B C", by=f"car {n}") for n, count in enumerate(trips) for _ in range(count)])
    assert min_trips_choices(model) == choices


def test_a_profile_is_psi_times_the_factors_share(city):
    joint = (city.object_probabilities * city.shares)[city.known_objects]
    profiles = object_profiles(city)[city.known_objects]
    np.testing.assert_allclose(profiles, joint / joint.sum(axis=1, keepdims=True))


def test_a_vehicles_likest_are_of_its_own_fleet_and_its_activity_is_its_own(fleets):
    bus = fleets.dataset.object_codes["bus 2"]
    codes, distances = similar_objects(fleets, bus, 5)
    assert sorted(fleets.dataset.object_ids[codes[:4]]) == ["bus 0", "bus 1", "bus 3", "bus 4"]
    assert distances[:4] == pytest.approx(0, abs=1e-6)
    assert 0.9 < distances[4] < 1
    activity = activity_of(fleets, bus)
    assert (activity.sequence_counts.tolist(), activity.time_counts[18]) == ([0, 0, 6], 6)


def test_the_scatter_keeps_clusters_together_and_hides_no_vehicle(city, clusters):
    drawn = embed_objects(city)
    numbers = clusters.numbers_of(drawn.objects)
    distances, nearest = KDTree(drawn.points).query(drawn.points, 2)
    assert np.mean(numbers[nearest[:, 1]] == numbers) > 0.9
    assert distances[:, 1].min() > 0


def test_a_vehicle_added_to_the_scatter_joins_its_like_and_moves_no_other(fleets):
    visitor = fleets.dataset.object_codes["visitor"]
    plain = embed_objects(fleets)
    added = plain.including(fleets, visitor)
    assert added.objects.tolist() == [*plain.objects, visitor]
    np.testing.assert_allclose(added.points[:-1], plain.points)
    assert fleets.dataset.object_ids[KDTree(plain.points).query(added.points[-1])[1]].startswith("car")


def test_all_of_200_000_objects_are_assigned_and_a_sample_is_drawn(fleets):
    count = 200_000
    fleet = np.searchsorted([5, 8], np.arange(count) % 10, "right").astype(np.uint16)
    paths = (fleet[:, None] + np.arange(3, dtype=np.int32)).ravel()
    trips = Trajectories(
        np.arange(count + 1) * 3, np.arange(count, dtype=np.int32), paths, np.arange(3 * count)
    )
    dataset = replace(fleets.dataset, trajectories=trips, object_ids=np.arange(count).astype(object))
    model = assigned(dataset, fleet, ModelSettings(k=3, threads=1, paper=True))
    np.testing.assert_array_equal(cluster_objects(model, min_trips=1).numbers, fleet + 1)
    assert len(embed_objects(model, min_trips=1).objects) == MAX_DRAWN


def test_a_clusters_routes_and_times_are_its_members_own(city):
    found = cluster_objects(city, count=4)
    for summary in summarise_clusters(city, found, 3):
        own = activity_of(city, found.members(summary.number))
        assert summary.time_counts.tolist() == own.time_counts.tolist()
        assert summary.routes.units.tolist() == sorted(own.sequence_counts, reverse=True)[:3]
