"""The index, the ballots and the support, each against counting by brute force."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import Trip, cuts_of, model_of, paths_of, random_walks
from tralfm_core.predict import METHODS, Predictor, fit_blend
from tralfm_core.predict.blending import votes
from tralfm_core.predict.blending.visits import MAX_CONTEXT, find_contexts, sort_visits
from tralfm_core.predict.engine import Engine
from tralfm_core.predict.equation import solve
from tralfm_core.predict.ranking import best_places


def poll_of(model, queries):
    engine = Engine(model, None)
    solution = solve(engine.tables, engine.successors, queries)
    return engine.gather(queries, find_contexts(engine.visits, queries), solution)[0]


def ballot(poll, query, number):
    rows = range(poll.starts[query], poll.starts[query + 1])
    return {int(poll.options[row]): float(poll.votes[number, row]) for row in rows if poll.votes[number, row]}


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
def test_ballots_count_what_followed_each_context(left_out):
    dataset = dataset_of(*random_walks(40, 4, objects=2))
    model, trips, objects = model_of(dataset), paths_of(dataset.trajectories), dataset.trajectories.objects
    queries, sources, paths = cuts_of(model, dataset.trajectories, left_out)
    poll = poll_of(model, queries)
    for query, (source, path) in enumerate(zip(sources, paths, strict=True)):
        counted = [each for each in range(len(trips)) if not (left_out and each == source)]
        for depth in range(1, MAX_CONTEXT + 1):
            expected = followers([trips[each] for each in counted], [-1, *path][-depth:])
            assert ballot(poll, query, depth - 1) == (expected if depth <= len(path) + 1 else {})
        own = [trips[each] for each in counted if objects[each] == objects[source]]
        assert ballot(poll, query, votes.OWN) == followers(own, path[-1:])
        assert ballot(poll, query, votes.OWN_WAY) == (followers(own, path[-2:]) if len(path) > 1 else {})


def test_a_trip_left_out_has_no_vote_on_any_ballot():
    dataset = dataset_of(*random_walks(40, 5), placed=False)
    whole, first = model_of(dataset), dataset.trajectories.take(np.arange(1))
    others = model_of(dataset.take(np.arange(1, 40)))
    hidden, absent = (
        poll_of(whole, cuts_of(whole, first, True)[0]),
        poll_of(others, cuts_of(others, first)[0]),
    )
    for query in range(first.lengths[0]):
        for number in set(range(votes.BALLOTS)) - {votes.FACTORS}:
            assert ballot(hidden, query, number) == pytest.approx(ballot(absent, query, number), rel=1e-4)


def test_a_step_that_only_the_trip_left_out_took_counts_as_never_seen():
    model = model_of(dataset_of(trip("A B Z", by="ann"), "A B C", "A B C"))
    poll = poll_of(model, cuts_of(model, model.dataset.trajectories.take(np.arange(1)), left_out=True)[0])
    to_c, to_z = poll.options[poll.rows[-2:]]
    assert (to_c, to_z) == (model.dataset.locations.codes["C"], votes.ELSEWHERE)


def test_a_visit_from_nearby_outvotes_one_from_afar():
    dataset = dataset_of("A H X", "E H Y", "B A H")  # B is next to A, and E is on the other side
    lon, lat = np.array([0, 0, 2, 1, 2, 0]) / 100, np.array([0, 0.2, 0, 0, 1, 1]) / 100
    model = model_of(replace(dataset, locations=replace(dataset.locations, lon=lon, lat=lat)))
    path = replace(
        dataset.trajectories.take(np.arange(1), np.array([2])), locations=np.array([1, 3], np.int32)
    )
    found = ballot(poll_of(model, cuts_of(model, path)[0]), 1, votes.LIKE_WAY)
    assert found[4] > 0.8 and found[5] < 0.05


def test_a_busy_context_is_sampled_without_bending_its_shares():
    rng = np.random.default_rng(0)
    exits = rng.choice(["C", "D"], 4000, p=[0.7, 0.3])
    model = model_of(dataset_of(*[f"A B {each}" for each in exits]))
    poll = poll_of(model, cuts_of(model, model.dataset.trajectories.take(np.arange(1)))[0])
    assert ballot(poll, 1, 1) == pytest.approx({2: sum(exits == "C"), 3: sum(exits == "D")}, abs=200)


def test_candidates_off_the_shortlist_keep_their_order_and_share_of_the_guess():
    exits = [f"A B E{count:02}" for count in range(1, 21) for _ in range(count)]
    model = model_of(dataset_of(*exits))
    poll = poll_of(model, cuts_of(model, model.dataset.trajectories.take(np.arange(1), np.array([2])))[0])
    assert len(ballot(poll, 1, 0)) == votes.SHORTLIST + 1
    assert ballot(poll, 1, 0)[votes.REST] == sum(range(1, 21 - votes.SHORTLIST))
    assert sum(ballot(poll, 1, votes.GUESS).values()) == pytest.approx(1, abs=1e-5)
    guesses = (poll.votes[votes.GUESS, poll.rows] * poll.parts)[1:]
    assert len(guesses) == 20 and (np.diff(guesses) < 0).all()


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
