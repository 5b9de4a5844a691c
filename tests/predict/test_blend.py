import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.predict.models import chances, model_of, predictor_of, random_walks
from tralfm_core.errors import TralfmError
from tralfm_core.predict.blend.calibration import calibrate, fit_shifts
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

MONDAY_S = 1_709_510_400


@pytest.fixture(scope="module")
def model():
    return model_of(dataset_of(*random_walks(100, 6)))


@pytest.fixture(scope="module")
def blend(model):
    return fit_blend(model)


def test_calibration_mends_probabilities_that_hedge():
    rng = np.random.default_rng(0)
    true = rng.uniform(0.1, 0.9, 20_000)
    first = rng.random(len(true)) < true
    hedged = 0.5 + 0.7 * (true - 0.5)
    given = np.array([hedged, 1 - hedged])
    mended = calibrate(given, fit_shifts(given.ravel(), np.append(first, ~first)))[0]
    assert abs(mended - true).mean() < 0.02 < abs(hedged - true).mean() / 2
    assert (np.argsort(mended) == np.argsort(hedged)).all()


def test_it_learns_that_vehicles_keep_their_habits():
    trips = [trip(f"A B {'CD'[car % 2]}", by=f"car{car}") for car in range(60) for _ in range(4)]
    predictor = predictor_of(*trips)
    assert chances(predictor.predict(["A", "B"], object_id="car0"))["C"] > 0.9
    assert chances(predictor.predict(["A", "B"], object_id="car1"))["D"] > 0.9
    assert chances(predictor.predict(["A", "B"]))["C"] == pytest.approx(0.5, abs=0.1)


def test_it_learns_that_the_hour_matters():
    hours = {"C": "2024-03-04 08:00", "D": "2024-03-04 18:00"}
    trips = [trip(f"A B {end}", by=f"{end}{car}", at=at) for end, at in hours.items() for car in range(150)]
    predictor = predictor_of(*trips)
    assert chances(predictor.predict(["A", "B"], time_s=MONDAY_S + 8 * 3600))["C"] > 0.9
    assert chances(predictor.predict(["A", "B"], time_s=MONDAY_S + 18 * 3600))["D"] > 0.9


def test_it_looks_further_back_than_r():
    predictor = predictor_of(*["S A B C D X", "T A B C D Y"] * 10, r=1, k=1)
    assert chances(predictor.predict(list("SABCD")))["X"] > 0.8
    assert chances(predictor.predict(list("TABCD")))["Y"] > 0.8


def test_one_trip_is_no_certainty_and_many_nearly_are():
    predictor = predictor_of("X Y Z", *["A B C"] * 50)
    assert chances(predictor.predict(["X", "Y"]))["Z"] < 0.7
    assert chances(predictor.predict(["A", "B"]))["C"] > 0.98


def test_pure_chance_is_not_learnt_by_heart():
    predictor = predictor_of(*random_walks(400, 5, objects=100))
    answers = [predictor.predict(path, object_id=by) for by, path, *_ in random_walks(30, 5, seed=1)]
    assert np.mean([each.next[0].probability for each in answers]) < 0.33  # the truth is 1/4


def test_the_same_model_gives_the_same_blend(model, blend):
    assert blend.rankers[0].output.any()
    np.testing.assert_equal(fit_blend(model).to_arrays(), blend.to_arrays())


def test_progress_rises_to_the_end(model):
    shares = []
    fit_blend(model, progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


def test_a_stored_blend_predicts_the_same(model, blend, tmp_path):
    np.savez(tmp_path / "blend.npz", **blend.to_arrays())
    with np.load(tmp_path / "blend.npz", allow_pickle=False) as arrays:
        stored = Blend.from_arrays(arrays)
    path = ["P01", "P02"]
    assert Predictor(model, stored).predict(path).next == Predictor(model, blend).predict(path).next


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("version", lambda array: array + 1),
        ("version", lambda array: array - 1),
        ("version", lambda array: array[:0]),
        ("version", None),
        ("visit_order", None),
        ("visit_order", lambda array: array.astype(float)),
        ("timing_1", None),
        ("shifts_0", None),
        ("output_1", lambda array: array * np.nan),
    ],
)
def test_a_blend_of_another_version_or_with_damage_is_refused(blend, name, spoil):
    arrays = blend.to_arrays()
    spoilt = arrays.pop(name)
    with pytest.raises(TralfmError, match="Fit it again"):
        Blend.from_arrays(arrays | ({name: spoil(spoilt)} if spoil else {}))


@pytest.mark.parametrize("spoil", [lambda order: order[1:], lambda order: order + 10**6, np.zeros_like])
def test_another_models_blend_is_refused(model, blend, spoil):
    with pytest.raises(TralfmError, match="another model"):
        Predictor(model, blend._replace(visit_order=spoil(blend.visit_order)))
