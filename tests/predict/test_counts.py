"""The index, the counts and the support, each against counting by brute force."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import Trip, gps_dataset, model_of, paths_of, random_walks
from tralfm_core.cutting import cut_at
from tralfm_core.predict.answers import METHODS
from tralfm_core.predict.blend import candidates, history, neighbours
from tralfm_core.predict.blend.candidates import ANYWHERE, NEAR, OWN, SOURCES, VIEWS, ask, find_candidates
from tralfm_core.predict.blend.features import describe
from tralfm_core.predict.blend.history import NEXT, QUESTIONS, History
from tralfm_core.predict.blend.motion import ASPECTS, heading
from tralfm_core.predict.paths.queries import queries_of
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.ranking import best_places
from tralfm_core.predict.training import fit_blend
from tralfm_core.predict.visits import MAX_CONTEXT, Visits, sort_visits

EVEN = np.ones(ASPECTS, np.float32)


def beginnings(trips, chosen):
    """Every beginning of the chosen trips that has a step to come, and its trip."""
    owners = np.repeat(chosen, trips.lengths[chosen] - 1)
    return trips.take(owners, np.concatenate([np.arange(1, trips.lengths[each]) for each in chosen])), owners


def asked_of(model, paths, left_out=None):
    known, queries = History(model, Visits(model.dataset)), queries_of(model, paths, left_out)
    return ask(known, paths, queries, np.arange(len(paths)), known.visits.match(queries))


def candidates_of(model, paths, left_out=None, question=NEXT, sharpness=EVEN):
    return find_candidates(asked_of(model, paths, left_out), question, sharpness, 30)


def counted(found, query, source):
    values = found.guess[query] if source == "guess" else found.counts[query, :, source]
    pairs = zip(found.locations[query].tolist(), values.tolist(), strict=True)
    return {location: value for location, value in pairs if value > 1e-6}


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
        assert counted(found, query, OWN) == followers(own, path[-1:])
        assert counted(found, query, OWN + 1) == (followers(own, path[-2:]) if len(path) > 1 else {})
        been = Counter(each for whole in own for each in whole if each in counted(found, query, 0))
        assert counted(found, query, ANYWHERE) == been


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_trip_left_out_is_in_no_count(question, monkeypatch):
    dataset = dataset_of(*random_walks(60, 5), placed=False)
    # Where a vehicle's trips end is a mean, and no count.
    monkeypatch.setattr(History, "usual_ends", lambda self, objects, left_out: np.zeros((2, len(objects))))
    whole = model_of(dataset, k=1)
    others = model_of(dataset.take(np.arange(1, 60)), k=1)
    paths, sources = beginnings(dataset.trajectories, np.arange(1))
    hidden = candidates_of(whole, paths, sources, question)
    absent = candidates_of(others, paths, None, question)
    for query in range(len(paths)):
        for row in [*range(SOURCES), "guess"]:
            assert counted(hidden, query, row) == pytest.approx(counted(absent, query, row), rel=1e-4)


def test_one_path_and_many_need_the_same_compiled_loop():
    model = model_of(dataset_of(*random_walks(20, 4)))
    for count in (1, 5):
        for question in QUESTIONS:
            candidates_of(model, model.dataset.trajectories.take(np.arange(count)), None, question)
    assert len(candidates._count.signatures) == 1


def test_a_vehicle_is_placed_at_the_mean_end_of_its_other_trips():
    model = model_of(dataset_of(trip("A B C", by="ann"), trip("A B D", by="ann"), trip("A B E", by="bob")))
    known = History(model, Visits(model.dataset))
    both, second, alone, unknown = known.usual_ends(np.array([0, 0, 1, -1]), np.array([-1, 0, 2, -1])).T
    first = known.usual_ends(np.array([0]), np.array([1]))[:, 0]
    assert both == pytest.approx((first + second) / 2) and first[0] < second[0]
    assert np.isnan([alone, unknown]).all()


def test_a_step_that_only_the_trip_left_out_took_is_no_candidate():
    model = model_of(dataset_of(trip("A B Z", by="ann"), "A B C", "A B C"))
    found = candidates_of(model, *beginnings(model.dataset.trajectories, np.arange(1)))
    assert list(counted(found, 1, "guess")) == [model.dataset.locations.codes["C"]]


def test_the_neighbours_are_weighed_as_the_formula_says():
    dataset = dataset_of(*random_walks(50, 6))
    paths = beginnings(dataset_of(*random_walks(50, 6, seed=1)).trajectories, np.arange(5))[0]
    asked = asked_of(model_of(dataset), paths)
    found, moments = find_candidates(asked, NEXT, EVEN, 30), asked.moments
    for query, here in enumerate(asked.queries.here):
        own = slice(*moments.starts[here : here + 2])
        squares = ((moments.motion[..., own] - asked.motion[..., query, None]) ** 2).sum(axis=1)
        likeness = 1 / np.nanprod(1 + squares, axis=0)
        sources = {NEAR + row: (likeness / likeness.max()) ** power for row, power in enumerate((1, 2, 4))}
        for row, view in enumerate(neighbours._VIEWS.T):
            terms = view[:, None] * np.nan_to_num(squares)
            sources[VIEWS + row] = 2 / ((1 + terms[0]) * (1 + terms[1:].sum(axis=0))) ** 2
        for source, weights in sources.items():
            sums = np.bincount(moments.outcomes[NEXT, own], weights)
            expected = {code: value for code, value in enumerate(sums) if value > 1e-6}
            assert counted(found, query, source) == pytest.approx(expected, rel=1e-3)
        drawn = np.bincount(found.members[query] - own.start, minlength=len(likeness))
        assert drawn == pytest.approx(sources[NEAR + 1] / found.weights[query], abs=1.001)
        assert (
            found.locations[query, found.columns[query]] == moments.outcomes[NEXT, found.members[query]]
        ).all()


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
    monkeypatch.setattr(history, "MOST_MOMENTS", 3000)
    exits = np.random.default_rng(0).choice(["C", "D"], 4000, p=[0.7, 0.3])
    model = model_of(dataset_of(*[f"A B {each}" for each in exits]))
    asked = asked_of(model, model.dataset.trajectories.take(np.arange(1), np.array([2])))
    found = find_candidates(asked, NEXT, EVEN, 2)
    assert counted(found, 0, 1) == pytest.approx({2: sum(exits == "C"), 3: sum(exits == "D")}, abs=200)
    assert len(asked.moments.trips) == 3000
    assert found.counts[0, :, NEAR] / found.totals[0, NEAR] == pytest.approx([0.7, 0.3], abs=0.05)


def test_of_a_busy_location_the_moments_that_head_the_same_way_are_compared():
    turns = np.random.default_rng(0).random(3000)
    ways = 60 * np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    model = model_of(gps_dataset([1100 + way * np.c_[[-7, -3.5, 0, 3.5]] for way in ways]))
    asked = asked_of(model, cut_at(model.dataset.trajectories, np.arange(40), np.full(40, 3)))
    planned = neighbours.plan_search(
        asked.moments, asked.history.around[asked.queries.here], asked.motion, NEXT
    )
    for runs, own in zip(planned.runs, heading(asked.motion), strict=True):
        compared = np.concatenate([np.arange(first, first + size) for first, size in runs[:2]])
        apart = abs((asked.moments.keys[compared] - own + 0.5) % 1 - 0.5)
        assert len(set(compared)) == 768 and apart.max() < 0.15  # a quarter of them, on either side
    assert (planned.runs[:, 1, 1] > 0).any()  # some went round


def test_one_row_stands_for_all_that_is_off_the_shortlist():
    model = model_of(dataset_of(*[f"A B E{count:02}" for count in range(1, 21) for _ in range(count)]))
    asked = asked_of(model, model.dataset.trajectories.take(np.arange(1), np.array([2])))
    found = find_candidates(asked, NEXT, EVEN, 30)
    listed, (guess,) = model.dataset.locations.ids[found.locations[0, :12]], describe(asked, found).guess.T
    assert listed.tolist() == [f"E{count:02}" for count in range(20, 8, -1)]
    assert len(guess) == 13 and guess[-1] == pytest.approx(sum(range(9)) / 210, abs=0.01)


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
