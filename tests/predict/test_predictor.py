import gc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import Trip, chances, model_of, paths_of, predictor_of, random_walks
from tralfm_core.errors import TralfmError
from tralfm_core.predict.answers import METHODS
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

each_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def town():
    dataset = dataset_of(*["007 B C END"] * 3, trip("007 B D END", by="van"), "D C B 007")
    names = np.array(["Harbour Gate", "Old Bridge", "Ring Road", "Ring Road", "Airport"], object)
    model = model_of(replace(dataset, locations=replace(dataset.locations, names=names)))
    return Predictor(model, fit_blend(model))


@each_method
def test_the_first_location_already_gets_an_answer(town, method):
    found = town.predict(["007"], method=method)
    assert [(each.location, each.name) for each in found.next] == [("B", "Old Bridge")]
    assert (found.context, found.support_trips, found.reason) == (("007",), 4, None)


def test_names_do_for_ids_and_staying_put_is_no_step(town):
    assert town.predict([" harbour gate", "B", "Old Bridge"]).next == town.predict(["007", "B"]).next


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (["Old Brige"], {}, r'no location "Old Brige". Did you mean "B" \(Old Bridge\)'),
        (["7"], {}, 'Did you mean "007"'),
        (["zzzzzz"], {}, 'look like "007"'),
        (["Ring Road"], {}, '2 locations are called "Ring Road".*"C".*"D"'),
        ([], {}, "path is empty"),
        ("007,B", {}, "list of locations"),
        (["B"], {"top": 0}, "at least one"),
        (["B"], {"method": "markov"}, "blend or tralfm"),
        (["B"], {"time_s": 1_709_539_200_000}, "Unix time in seconds"),
        (["B"], {"time_s": float("nan")}, "Unix time in seconds"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(town, path, options, message):
    with pytest.raises(TralfmError, match=message):
        town.predict(path, **options)


def test_the_blend_needs_fitting():
    with pytest.raises(TralfmError, match="no fitted blend"):
        Predictor(model_of(dataset_of("A B C")), None).predict(["A"])


@each_method
def test_an_unknown_vehicle_is_predicted_as_any_and_the_answer_says_so(town, method):
    found = town.predict(["007", "B"], object_id="ghost", method=method)
    assert found.next == town.predict(["007", "B"], method=method).next
    assert found.notes == ('Vehicle "ghost" is unknown to the model, so it is predicted without its habits.',)
    assert town.predict(["007", "B"], object_id="van", method=method).notes == ()


@each_method
def test_a_vehicle_whose_trips_were_all_held_out_is_unknown(method):
    model = model_of(dataset_of("A B C", "A B D", trip("A B D", by="van")).take(np.arange(2)))
    predictor = Predictor(model, fit_blend(model))
    found = predictor.predict(["A", "B"], object_id="van", method=method)
    assert found.next == predictor.predict(["A", "B"], method=method).next
    assert "unknown to the model" in found.notes[0]


@each_method
def test_a_dead_end_has_a_reason_and_no_support(town, method):
    found = town.predict(["C", "END"], object_id="van", method=method)
    assert (found.next, found.context, found.support_trips, found.own_trips) == ((), (), 0, 0)
    assert '"END" (Airport)' in found.reason and found.notes == (found.reason,)


@each_method
def test_a_step_never_taken_backs_off_and_says_so(town, method):
    found = town.predict(["END", "B"], method=method)
    assert (set(chances(found)), found.context, found.support_trips) == ({"C", "D", "007"}, ("B",), 5)
    assert "the last location" in found.notes[0]


def test_trips_too_short_for_r_are_counted_and_the_answer_says_so():
    found = predictor_of("A B C D", "X Y P", "X Y P", "X Y Q", r=3).predict(["X", "Y"], method="tralfm")
    assert chances(found) == pytest.approx({"P": 2 / 3, "Q": 1 / 3})
    assert "too short for r = 3" in found.notes[0]


def test_only_the_equation_ignores_what_the_model_was_trained_without():
    predictor = predictor_of("A B C", use_objects=False, use_time=False)
    notes = {
        each: predictor.predict(["A", "B"], object_id="car", time_s=0, method=each).notes for each in METHODS
    }
    assert notes["blend"] == ()
    assert "ignores the vehicle" in notes["tralfm"][0] and "ignores the time" in notes["tralfm"][1]


@each_method
def test_a_batch_answers_what_it_can_in_order(town, method):
    trips = [
        Trip(["007", "nowhere"]),
        Trip(["007", "B"], "van", (0, 60)),
        Trip([]),
        Trip(["D", "nowhere", "007"]),
        Trip(["B"], problem="Its time cannot be read."),
        Trip(["END"]),
    ]
    unknown, plain, empty, mended, unread, ended = town.predict_many(trips, method=method)
    assert not (unknown.next or empty.next or unread.next or ended.next)
    assert '"nowhere"' in unknown.reason and "empty" in empty.reason and "END" in ended.reason
    assert unread.reason == "Its time cannot be read."
    alone = town.predict(["007", "B"], object_id="van", time_s=60, method=method)
    assert chances(plain) == pytest.approx(chances(alone))
    assert list(chances(mended)) == ["B"] and "only the path after it" in mended.notes[0]
    assert town.predict_many([], method=method) == [] and gc.isenabled()
    assert town.predict_many(trips[:1], method=method)[0].reason == unknown.reason


@each_method
def test_one_path_a_batch_codes_and_threads_all_agree(method):
    dataset = dataset_of(*random_walks(600, 20))  # more paths than a chunk, more candidates than a shortlist
    model, paths = model_of(dataset), dataset.trajectories
    predictor = Predictor(model, fit_blend(model))
    trips = [
        Trip(dataset.locations.ids[path], dataset.object_ids[owner], paths.times_s[end - 1 : end])
        for path, owner, end in zip(paths_of(paths), paths.objects, paths.starts[1:], strict=True)
    ]

    def alone(each):
        return predictor.predict(each[0], object_id=each[1], time_s=each[2][0], method=method)

    with ThreadPoolExecutor(4) as pool:
        singles = list(pool.map(alone, trips[::20]))
    ranking, batch = predictor.rank(paths, method=method), predictor.predict_many(trips, method=method)
    assert [[each.code for each in answer.next] for answer in batch] == [
        row[row >= 0].tolist() for row in ranking.locations
    ]
    for single, answer in zip(singles, batch[::20], strict=True):
        assert chances(single) == pytest.approx(chances(answer), abs=1e-5)


def test_ranking_leaves_an_empty_path_blank_and_refuses_foreign_codes(town):
    paths = dataset_of("A B C", "A B C").trajectories.take(np.arange(2), np.array([0, 1]))
    assert town.rank(paths, top=2).locations.tolist() == [[-1, -1], [1, -1]]
    with pytest.raises(TralfmError, match="location codes"):
        town.rank(replace(paths, locations=paths.locations + 99))
    with pytest.raises(TralfmError, match="object codes"):
        town.rank(replace(paths, objects=paths.objects + 99))


@each_method
def test_continuing_leaves_a_roundabout_rather_than_circle_it(method):
    predictor = predictor_of(*["A B C A B C A B C A"] * 5, "B C OUT HOME")
    assert [each.location for each in predictor.continue_path(["A"], method=method)] == [
        "B",
        "C",
        "OUT",
        "HOME",
    ]
    assert len(predictor.continue_path(["A"], steps=2, method=method)) == 2


@each_method
@pytest.mark.parametrize("count", [1, 4, 80])
@pytest.mark.parametrize("settings", [{"k": 1, "r": 1}, {"k": 100, "r": 3}, {"placed": False}])
def test_any_size_and_setting_gives_sound_probabilities(method, count, settings):
    trips = [trip("P00 P01 P02 P03 P04"), *random_walks(count - 1, 6)]
    predictor = predictor_of(*trips, **settings)
    asked = [Trip(path[:known], by, (0,) * (known % 2)) for by, path, *_ in trips for known in (1, 2, -1)]
    for answer in predictor.predict_many(asked, top=1000, method=method):
        found = list(chances(answer).values())
        assert found == sorted(found, reverse=True) and found[-1] > 0
        assert sum(found) == pytest.approx(1) if method == "tralfm" else 0.1 < sum(found) < 1 + 1e-6
        assert answer.factor_mix.sum() == pytest.approx(1) and len(answer.factor_mix) == settings.get("k", 3)


@pytest.mark.parametrize("lon", [[5, 5, 5, 5, 5, 5], [5, np.nan, 5.01, np.nan, 5, 6], [179.99, -179.99] * 3])
def test_shared_missing_and_date_line_coordinates_do_no_harm(lon):
    dataset = dataset_of(*["A B C D E F"] * 60, *["A B D F"] * 20)
    model = model_of(
        replace(dataset, locations=replace(dataset.locations, lon=np.array(lon, float), lat=np.ones(6)))
    )
    found = Predictor(model, fit_blend(model)).predict(["A", "B"])
    assert chances(found) == pytest.approx({"C": 0.75, "D": 0.25}, abs=0.1)
