from dataclasses import replace

import pytest

from tests.builders import dataset_of
from tralfm_core.errors import TralfmError
from tralfm_core.model import ModelSettings, settings


def test_the_papers_model_has_the_papers_defaults():
    dataset = dataset_of("A B C")
    passages, gps = (
        ModelSettings(paper=True).resolved(each) for each in (dataset, replace(dataset, shape="gps"))
    )
    assert (passages.k, passages.alpha, gps.k, gps.alpha) == (40, 1.25, 10, 5)
    assert (gps.r, gps.bin_hours, gps.iterations, gps.beta, gps.eta, gps.gamma) == (
        2,
        2,
        100,
        0.01,
        0.01,
        0.01,
    )


@pytest.mark.parametrize(("units", "threads"), [(1, 1), (19, 1), (20, 2), (500, 4)])
def test_threads_follow_the_size_of_the_data_up_to_the_cores(monkeypatch, units, threads):
    monkeypatch.setattr(settings, "UNITS_PER_THREAD", 10)
    monkeypatch.setattr(settings, "usable_cores", lambda: 4)
    assert ModelSettings().resolved(dataset_of(*["A B C"] * units)).threads == threads


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"k": 0}, "from 1 to 500"),
        ({"k": 2.5}, "whole number"),
        ({"r": 6}, "from 1 to 5"),
        ({"iterations": 0}, "iterations"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"holdout_percent": 51}, "held out"),
        ({"bin_hours": 5}, "does not divide a day"),
        ({"bin_hours": 0}, "does not divide a day"),
        ({"bin_hours": float("nan")}, "does not divide a day"),
        ({"alpha": 0}, "alpha"),
        ({"beta": float("inf")}, "beta"),
    ],
)
def test_a_setting_out_of_range_is_refused_by_name(choice, message):
    with pytest.raises(TralfmError, match=message):
        ModelSettings(**choice)
