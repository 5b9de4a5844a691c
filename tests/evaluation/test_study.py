import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.builders import dataset_of
from tests.evaluation.towns import sparse_gps_town, wandering_town
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import (
    METHODS,
    FitResult,
    FitSpec,
    Fold,
    StudySettings,
    estimate_bytes,
    estimate_seconds,
    main_setting,
    paper_study,
    plan_fits,
    quick_study,
)
from tralfm_core.evaluation.fits import group_tasks
from tralfm_core.model.filling.gaps import filled_trips
from tralfm_core.model.filling.paths import find_filling
from tralfm_core.model.filling.size import filled_records

TOWN = wandering_town(20)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (StudySettings(folds=21), "21 folds need 21 or more trips, and this dataset has 20"),
        (StudySettings(folds=1), "2 or more folds"),
        (StudySettings(folds_run=0), "at least one fold"),
        (StudySettings(methods=("markov", "lstm")), 'no method called "lstm". Choose from: tralfm, blend'),
        (StudySettings(methods=()), "at least one method"),
        (StudySettings(k_values=(10, 0)), "K, the number of factors"),
        (StudySettings(k_values=(501,)), "K, the number of factors"),
        (StudySettings(r_values=(0,)), "r, the number of steps"),
        (StudySettings(r_values=()), "at least one value of r"),
        (StudySettings(bin_hours_values=(5.0,)), "does not divide a day"),
        (StudySettings(iterations=0), "iterations"),
        (StudySettings(seed=-1), "seed"),
        (StudySettings(split="oldest"), 'no split called "oldest"'),
        (StudySettings(k_values=tuple(range(1, 501)), r_values=(1, 2, 3, 4, 5), folds=20), "the most is"),
    ],
)
def test_a_study_that_cannot_run_is_refused_while_it_is_planned(settings, message):
    with pytest.raises(TralfmError, match=message):
        plan_fits(TOWN, settings)


def test_an_r_too_long_for_every_trip_is_refused_only_for_methods_that_have_one():
    short = dataset_of("A B C", "A B D")
    with pytest.raises(TralfmError, match="r = 3 needs trips of 4 or more"):
        plan_fits(short, StudySettings(r_values=(3,), folds=2))
    assert len(plan_fits(short, StudySettings(("markov",), r_values=(3,), folds=2))) == 2


def test_too_few_trips_are_refused_with_a_remedy():
    one = dataset_of("A B C")
    with pytest.raises(TralfmError, match="Import more data"):
        plan_fits(one, quick_study(one))
    with pytest.raises(TralfmError, match="latest tenth needs 10 or more trips"):
        plan_fits(one, StudySettings(split="latest"))


def test_a_method_is_not_repeated_for_a_setting_that_it_lacks():
    settings = StudySettings(k_values=(5, 10, 10), r_values=(1, 2), bin_hours_values=(1, 2, 4), folds_run=1)
    methods = [spec.method for spec in plan_fits(TOWN, settings)]
    counts = {"tralfm": 12, "blend": 12, "default": 12, "gtm": 2, "rdm": 2, "st-sage": 6, "t-bilda": 2}
    assert {name: methods.count(name) for name in METHODS} == dict.fromkeys(METHODS, 1) | counts


def test_the_papers_protocol_has_its_curves_on_ten_folds():
    specs = plan_fits(TOWN, paper_study(TOWN))
    assert {spec.fold for spec in specs} == {Fold(number, 10) for number in range(10)}
    for name in ("tralfm", "default", "gtm", "rdm", "st-sage", "t-bilda"):
        assert {spec.k for spec in specs if spec.method == name} == set(range(5, 51, 5))
    own = [spec for spec in specs if spec.method == "tralfm"]
    assert {(spec.k, spec.r) for spec in own} == {(k, r) for k in range(5, 51, 5) for r in (1, 2)}
    assert {spec.bin_hours for spec in own if spec.use_time} == {1, 2, 3, 4, 6}
    assert len({(spec.use_objects, spec.use_time) for spec in own}) == 4
    default = {(spec.r, spec.bin_hours) for spec in specs if spec.method == "default"}
    assert default == {(1, 2), *((2, hours) for hours in (1, 2, 3, 4, 6))}
    assert len({spec.key for spec in specs}) == len(specs)


def test_the_table_of_methods_comes_first_and_the_quick_fits_count_towards_the_full_study():
    quick = plan_fits(TOWN, quick_study(TOWN))
    assert [spec.method for spec in quick[:10]] == list(METHODS)
    assert set(quick) < set(plan_fits(TOWN, paper_study(TOWN)))


def test_methods_are_compared_at_the_listed_values_nearest_the_defaults():
    settings = StudySettings(k_values=(5, 12, 30), r_values=(1,), bin_hours_values=(1.5, 4.0))
    assert main_setting(TOWN, settings) == (30, 1, 1.5)
    assert main_setting(replace(TOWN, shape="porto"), settings) == (12, 1, 1.5)


def test_the_default_model_and_the_blend_share_one_trained_model():
    specs = plan_fits(TOWN, StudySettings(("tralfm", "blend", "default"), folds_run=1))
    assert [[spec.method for spec in task] for task in group_tasks(specs)] == [
        ["tralfm"],
        ["blend", "default"],
    ]


def test_the_estimate_grows_with_the_study_and_is_nothing_for_no_fits():
    quick, paper = (
        estimate_seconds(TOWN, plan_fits(TOWN, each(TOWN))) for each in (quick_study, paper_study)
    )
    assert estimate_seconds(TOWN, []) == 0 < quick < paper


def test_the_forecasts_count_filled_cells_for_the_default_model_alone():
    sparse = sparse_gps_town()
    trips = sparse.trajectories
    filled = len(filled_trips(trips, find_filling(sparse, sparse)).locations)
    assert filled > 2 * len(trips.locations) and filled_records(sparse) == pytest.approx(filled, rel=0.15)
    cameras = replace(sparse, locations=replace(sparse.locations, cell_size_m=None))
    for method, estimate in product(("default", "tralfm"), (estimate_seconds, estimate_bytes)):
        specs = plan_fits(sparse, StudySettings((method,)))
        assert (estimate(sparse, specs) > estimate(cameras, specs)) == (method == "default")


def test_a_result_survives_json():
    spec = FitSpec("tralfm", Fold(2, 5, seed=3), 10, 2, 0.5, 100, use_objects=False)
    result = FitResult(
        spec, np.array([1, 0, 5], np.uint8), 1.5, None, 2.25, stabilities=(0.5, 1), unfilled_pmi=0.25
    )
    again = FitResult.from_json(json.loads(json.dumps(result.to_json())))
    assert (again.spec, again.ranks.tolist()) == (spec, [1, 0, 5])
    assert (again.pmi, again.npmi, again.seconds, again.error) == (1.5, None, 2.25, None)
    assert (again.stabilities, again.unfilled_pmi, again.unfilled_npmi) == ((0.5, 1), 0.25, None)
