from tests.analysis.models import model_of
from tests.builders import trip
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.replay import replay_trip


def test_a_replay_ranks_each_true_step():
    model = model_of([trip("A B C D")] * 3 + [trip("A B E F", "van")])
    replay = replay_trip(Predictor(model, None), model.dataset.trajectories, 3, "tralfm")
    assert model.dataset.locations.ids[replay.following].tolist() == ["B", "E", "F"]
    assert (replay.minutes_left.tolist(), replay.last_place) == ([3, 2, 1], replay.following[-1])
    assert replay.ranks == [1, 2, 1]  # after A B, three trips went to C and one to E


def test_continuing_does_not_turn_back_by_the_camera_across_the_road():
    places = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "back": (2, 0.03), "D": (3, 0)}
    model = model_of([trip("A B C back")] * 3 + [trip("A B C D", "van")], places=places)
    assert [step.location for step in Predictor(model, None).continue_path(["A"], method="tralfm")] == list(
        "BCD"
    )
