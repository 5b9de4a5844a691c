"""The index, the counts and the support, each against counting by brute force."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import Trip, model_of, paths_of, random_walks
from tralfm_core.predict import METHODS, Predictor, fit_blend
from tralfm_core.predict.blend import neighbours
from tralfm_core.predict.blend.candidates import next_candidates, place_candidates
from tralfm_core.predict.blend.counts import OWN, OWN_STEP
from tralfm_core.predict.blend.features import OTHER, describe
from tralfm_core.predict.blend.motion import ASPECTS
from tralfm_core.predict.engine import Engine
from tralfm_core.predict.paths.queries import queries_of
from tralfm_core.predict.ranking import best_places
from tralfm_core.predict.visits import MAX_CONTEXT, sort_visits

NEAR, HABITS = MAX_CONTEXT, MAX_CONTEXT + neighbours.POWERS  # the first rows of each source
SHARPNESS = np.ones(ASPECTS, np.float32)


def beginnings(trips, chosen):
    """Every beginning of the chosen trips that has a step to come, and its trip."""
    owners = np.repeat(chosen, trips.lengths[chosen] - 1)
    return trips.take(owners, np.concatenate([np.arange(1, trips.lengths[each]) for each in chosen])), owners


def ask(model, paths, left_out=None):
    engine = Engine(model, None)
    return engine.history, engine.ask(paths, queries_of(model, paths, left_out), np.arange(len(paths)))


def candidates_of(model, paths, left_out=None, question=next_candidates):
    return question(*ask(model, paths, left_out), SHARPNESS)


def counted(found, query, row):
    values = found.guess if row == "guess" else found.counts[row]
    columns = range(found.offsets[query], found.offsets[query + 1])
    return {int(found.locations[at]): float(values[at]) for at in columns if values[at] > 1e-6}


def followers(trips, context):
    """What came after each occurrence of the context. -1 stands before a trip's start."""
    size, padded = len(context), [[-1, *each] for each in trips]
    return Counter(
        each[end] for each in padded for end in range(size, len(each)) if each[end - size : end] == context
    )


@pytest.mark.parametrize("unused_locations", [0, 70_000])
def test_visits_are_sorted_by_what_led_up_to_them(unused_locations):
    dataset = dataset_of(*random_walks(60, 3))
    # Many locations make wide codes, which take the sort several passes.
    ids = np.arange(3 + unused_locations)
    dataset = replace(dataset, locations=replace(dataset.locations, ids=ids))
    contexts = {
        first + place: path[place::-1][:MAX_CONTEXT]
        for first, path in zip(dataset.trajectories.starts, paths_of(dataset.trajectories), strict=False)
        for place in range(len(path) - 1)
    }
    assert sort_visits(dataset).tolist() == sorted(contexts, key=contexts.get)


@pytest.mark.parametrize("left_out", [False, True])
def test_the_counts_are_what_followed_each_context(left_out):
    dataset = dataset_of(*random_walks(40, 4, objects=2))
    model, trips, objects = model_of(dataset), paths_of(dataset.trajectories), dataset.trajectories.objects
    paths, sources = beginnings(dataset.trajectories, np.arange(40))
    found = candidates_of(model, paths, sources if left_out else None)
    for query, (source, path) in enumerate(zip(sources, paths_of(paths), strict=True)):
        others = [each for each in range(len(trips)) if not (left_out and each == source)]
        for depth in range(1, MAX_CONTEXT + 1):
            expected = followers([trips[each] for each in others], [-1, *path][-depth:])
            assert counted(found, query, depth - 1) == (expected if depth <= len(path) + 1 else {})
        own = [trips[each] for each in others if objects[each] == objects[source]]
        assert counted(found, query, HABITS + OWN) == followers(own, path[-1:])
        assert counted(found, query, HABITS + OWN_STEP) == (
            followers(own, path[-2:]) if len(path) > 1 else {}
        )


@pytest.mark.parametrize("question", [next_candidates, place_candidates])
def test_a_trip_left_out_is_in_no_count(question):
    dataset = dataset_of(*random_walks(60, 5), placed=False)
    whole = model_of(dataset, k=1)
    others = model_of(dataset.take(np.arange(1, 60)), k=1)
    paths, sources = beginnings(dataset.trajectories, np.arange(1))
    hidden, absent = (
        candidates_of(whole, paths, sources, question),
        candidates_of(others, paths, None, question),
    )
    for query in range(len(paths)):
        for row in [*range(len(hidden.counts)), "guess"]:
            assert counted(hidden, query, row) == pytest.approx(counted(absent, query, row), rel=1e-4)


def test_a_step_that_only_the_trip_left_out_took_is_no_candidate():
    model = model_of(dataset_of(trip("A B Z", by="ann"), "A B C", "A B C"))
    found = candidates_of(model, *beginnings(model.dataset.trajectories, np.arange(1)))
    assert list(counted(found, 1, "guess")) == [model.dataset.locations.codes["C"]]


def test_the_neighbours_are_weighed_as_the_formula_says():
    dataset = dataset_of(*random_walks(50, 6))
    paths = beginnings(dataset_of(*random_walks(50, 6, seed=1)).trajectories, np.arange(5))[0]
    history, asked = ask(model_of(dataset), paths)
    found, (moments, steps, *_) = next_candidates(history, asked, SHARPNESS), history.sample(False)
    for query, here in enumerate(asked.queries.here):
        own = slice(*moments.starts[here : here + 2])
        squares = ((moments.motion[..., own] - asked.motion[..., query, None]) ** 2).sum(axis=1)
        likeness = 1 / np.nanprod(1 + squares, axis=0)
        likeness = np.where(likeness > likeness.max() / 100, likeness / likeness.max(), 0)
        for row, power in enumerate((1, 2, 4)):
            sums = np.bincount(steps.locations[own], moments.weights[own] * likeness**power)
            expected = {code: value for code, value in enumerate(sums) if value > 1e-6}
            assert counted(found, query, NEAR + row) == pytest.approx(expected, rel=1e-3)


def test_a_visit_from_nearby_outweighs_one_from_afar():
    dataset = dataset_of("A H X", "E H Y", "B A H")  # B is next to A, and E is on the other side
    lon, lat = np.array([0, 0, 2, 1, 2, 0]) / 100, np.array([0, 0.2, 0, 0, 1, 1]) / 100
    model = model_of(replace(dataset, locations=replace(dataset.locations, lon=lon, lat=lat)))
    path = replace(
        dataset.trajectories.take(np.arange(1), np.array([2])), locations=np.array([1, 3], np.int32)
    )
    found = counted(candidates_of(model, path), 0, NEAR)
    assert found[4] == 1 and found.get(5, 0) < 0.1


def test_busy_locations_are_sampled_within_bounds_and_without_bending_their_shares(monkeypatch):
    monkeypatch.setattr(neighbours, "MOST_IN_ALL", 2000)
    exits = np.random.default_rng(0).choice(["C", "D"], 4000, p=[0.7, 0.3])
    model = model_of(dataset_of(*[f"A B {each}" for each in exits]))
    history, asked = ask(model, model.dataset.trajectories.take(np.arange(1), np.array([2])))
    found = next_candidates(history, asked, SHARPNESS)
    assert counted(found, 0, 1) == pytest.approx({2: sum(exits == "C"), 3: sum(exits == "D")}, abs=200)
    assert 1000 < len(history.sample(False).moments.trips) <= 2000
    assert found.counts[NEAR] / found.counts[NEAR].sum() == pytest.approx([0.7, 0.3], abs=0.05)


def test_one_row_stands_for_all_that_is_off_the_shortlist():
    model = model_of(dataset_of(*[f"A B E{count:02}" for count in range(1, 21) for _ in range(count)]))
    history, asked = ask(model, model.dataset.trajectories.take(np.arange(1), np.array([2])))
    found = next_candidates(history, asked, SHARPNESS)
    features = describe(history, asked, found)
    listed = model.dataset.locations.ids[found.locations[features.candidates[:-1]]]
    assert listed.tolist() == [f"E{count:02}" for count in range(20, 8, -1)]
    assert features.candidates[-1] == OTHER
    assert features.guess[-1] == pytest.approx(sum(range(9)) / 210, abs=0.01)


@pytest.mark.parametrize("method", METHODS)
def test_context_and_support_are_those_of_the_training_trips(method):
    dataset = dataset_of(*random_walks(60, 4, longest=14, objects=2))
    model, trips, codes = model_of(dataset), paths_of(dataset.trajectories), dataset.locations.codes
    asked = [Trip(path, by) for by, path, *_ in random_walks(60, 4, seed=1, objects=2)]
    asked += [Trip(each.location_ids[:1], each.object_id) for each in asked[:8]]
    answers = Predictor(model, fit_blend(model)).predict_many(asked, method=method)
    for question, answer in zip(asked, answers, strict=True):
        path = [codes[each] for each in question.location_ids]
        reach = min(len(path), MAX_CONTEXT if method == "blend" else 2)
        depth = max(depth for depth in range(1, reach + 1) if followers(trips, path[-depth:]))
        holding = [bool(followers([each], path[-depth:])) for each in trips]
        own = dataset.trajectories.objects == dataset.object_codes[question.object_id]
        assert answer.context == tuple(question.location_ids[-depth:])
        assert (answer.support_trips, answer.own_trips) == (sum(holding), sum(own & holding))


@pytest.mark.parametrize("top", [1, 3, 20])
def test_the_best_places_are_those_of_a_stable_sort(top):
    rng = np.random.default_rng(0)
    offsets = np.cumsum([0, *rng.integers(0, 12, 50)])
    scores = rng.integers(0, 5, offsets[-1]).astype(float)
    for first, end, found in zip(offsets, offsets[1:], best_places(scores, offsets, top), strict=False):
        places = sorted((place for place in range(first, end) if scores[place]), key=lambda at: -scores[at])
        assert found.tolist() == (places + [-1] * top)[:top]
