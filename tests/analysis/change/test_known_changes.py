"""The sample city's closed bridge, and the cabs' halves, airport and Memorial Day."""

import datetime as dt

import numpy as np
import pytest

from benchmarks import changes
from tests.builders import ROOT, real_file
from tralfm_core.analysis.change.comparison import UNEXPLAINED
from tralfm_core.analysis.change.unusual_days import day_by_day
from tralfm_core.calendars import date_of
from tralfm_core.ingest import read_dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.workspace.samples import DEMO_SETTINGS


def test_the_closed_bridge_is_found():
    before, after = (
        read_dataset([ROOT / "data" / name], locations=ROOT / "data" / "cameras.csv")[0]
        for name in ("passages.csv.gz", "passages_closure.csv.gz")
    )
    model = fit_model(before, DEMO_SETTINGS)
    comparison = changes.against_own(model, after)
    roads = comparison.roads
    lost, gained = np.argsort(roads.gains)[[0, -1]]
    assert "Old Bridge" in roads.names[lost] and "Iron Bridge" in roads.names[gained]
    assert roads.passages.significant[[lost, gained]].all()
    # A third of the outings over the bridge were called off.
    trips, own = model.dataset.trajectories, comparison.before.daily.trips.factors
    on_bridge = np.array(["Old Bridge" in name for name in model.locations.names])[trips.locations]
    crossing = np.add.reduceat(on_bridge, trips.starts[:-1]) > 0
    shares = (np.bincount(own[: len(trips)], crossing) / np.bincount(own[: len(trips)]))[: model.k]
    shrank = comparison.trips.high[:UNEXPLAINED] < 1
    assert shrank[np.argmax(shares)] and not comparison.trips.significant[:UNEXPLAINED][shares < 0.05].any()
    (caveat,) = comparison.caveats
    assert "Old Bridge northbound" in caveat and "Old Bridge southbound" in caveat


@pytest.fixture(scope="module")
def cabs():
    """A model of a random half of the trips, the other half, and all of them by day."""
    dataset = read_dataset([real_file("sf-cabs.zip")])[0]
    first, second = map(dataset.take, changes.halves(len(dataset.trajectories), np.random.default_rng(1)))
    model = fit_model(first, ModelSettings())
    return model, second, changes.daily_trips(model, dataset)


@pytest.mark.xdist_group("cabs")
class TestCabs:
    def test_random_halves_seldom_differ(self, cabs):
        model, _, daily = cabs
        rng = np.random.default_rng(1)
        assert changes.false_alarms(changes.trip_halvings(model, daily, rng), roads=False)["any"] <= 5
        assert changes.false_alarms(changes.day_halvings(daily, rng), roads=True)["any"] <= 5

    def test_the_airport_patterns_are_the_ones_found(self, cabs):
        comparison, shares = changes.with_fewer_airport_trips(*cabs[:2], np.random.default_rng(1))
        found, shares = comparison.trips.significant[:UNEXPLAINED], shares[:UNEXPLAINED]
        assert (shares > 0.5).any() and found[shares > 0.5].all() and not found[shares < 0.1].any()

    def test_memorial_day_stands_out_and_the_last_day_is_a_gap(self, cabs):
        series = day_by_day(cabs[2])
        assert dt.date(2008, 5, 26) in map(date_of, series.days[series.unusual.any(axis=1)])
        assert dt.date(2008, 6, 9) in map(date_of, series.days[~series.whole])  # most traces end before noon
