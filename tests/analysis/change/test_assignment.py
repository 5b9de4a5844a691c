import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tralfm_core as tralfm
from tests.analysis.change.builders import NORTH, SOUTH, compared, traffic, trained
from tests.builders import ROOT, dataset_of, trip
from tests.places.streets import town
from tralfm_core.analysis.change.assignment import assign_trips
from tralfm_core.analysis.change.comparison import ALL, UNEXPLAINED
from tralfm_core.errors import TralfmError
from tralfm_core.figures.maps.changes import RoadMap
from tralfm_core.figures.maps.scene import Scene

APRIL = "2024-04-01"


@pytest.fixture(scope="module", params=[False, True], ids=["default", "paper"])
def model(request):
    return trained(traffic({NORTH: 60, SOUTH: 30}), paper=request.param)


def test_new_trips_go_to_the_factor_of_their_route_whoever_drives(model):
    comparison = compared(model, traffic({NORTH: 60, SOUTH: 10}, APRIL, fleet="van"))
    assert comparison.trips.before == pytest.approx([60, 30, 0, 90])
    assert comparison.trips.after == pytest.approx([60, 10, 0, 70])
    assert comparison.trips.significant[:UNEXPLAINED].tolist() == [False, True]
    fleet, ids = comparison.caveats
    assert "90 vehicles a day before, and 70 after" in fleet and "only 0% of the trips after" in ids


@pytest.mark.parametrize("new", ["E D C B A", "A B C X Y Z W", "X Y Z"])
def test_a_new_route_is_unexplained_and_shows_on_its_own_roads(model, new):
    other = traffic({NORTH: 60, SOUTH: 30, new: 10}, APRIL)
    comparison = compared(model, other)
    assert comparison.unexplained == pytest.approx((0, 0.1))
    assert comparison.trips.after[:UNEXPLAINED] == pytest.approx([60, 30])
    roads, stops = comparison.unexplained_roads, new.split()
    assert set(roads.names) == {f"{a} → {b}" for a, b in zip(stops, stops[1:], strict=False)}  # noqa: RUF007
    assert roads.passages.after == pytest.approx(10) and roads.passages.significant.all()


def test_own_trips_fit_no_better_than_new_ones_of_the_same_kind():
    """A third of the trips are one-offs. Unless each is taken out of the counts, the model knows them all."""
    rng = np.random.default_rng(0)

    def month(start):
        times = pd.date_range(start, periods=1500, freq="20min")
        stray = (" ".join(f"S{stop}" for stop in rng.choice(60, 5, replace=False)) for _ in times)
        paths = [(NORTH, SOUTH, path)[rng.integers(3)] for path in stray]
        return dataset_of(
            *(trip(path, at=str(at)) for path, at in zip(paths, times, strict=True)), placed=False
        )

    own = month("2024-03-04")
    model = trained(own, 3)
    comparison = compared(model, month(APRIL))
    assert comparison.unexplained == pytest.approx((1 / 3, 1 / 3), abs=0.04)
    assert not comparison.trips.significant.any() and not comparison.roads.passages.significant.any()
    # Another import that holds some of the training trips is treated alike.
    part = np.arange(0, 1500, 2)
    assert (assign_trips(model, own.take(part)).factors == assign_trips(model).factors[part]).all()


def test_trips_held_out_of_training_count_among_the_models_own():
    assert len(assign_trips(trained(traffic({NORTH: 20}), 1, holdout_percent=25)).factors) == 20 * 14


@pytest.mark.parametrize(
    "change",
    [
        lambda places: {"ids": np.array([f" {each.lower()}" for each in places.ids], object)},
        lambda places: {"ids": "new-" + places.ids, "lon": places.lon * np.nan},  # by name
        lambda places: {"ids": "new-" + places.ids, "names": "new-" + places.ids, "lat": places.lat + 1e-4},
    ],
)
def test_cameras_are_lined_up_by_id_name_or_position(model, change):
    other = traffic({NORTH: 60, SOUTH: 30}, APRIL)
    other = replace(other, locations=replace(other.locations, **change(other.locations)))
    comparison = compared(model, other)
    assert comparison.trips.after == pytest.approx([60, 30, 0, 90]) and comparison.caveats == ()


def test_a_camera_that_stopped_is_named(model):
    other = traffic({"A B D E": 60, SOUTH: 30}, APRIL, placed=False)
    (caveat,) = compared(model, other).caveats
    assert "working cameras differ: C recorded next to nothing in the period after" in caveat


def test_another_city_is_refused(model):
    same_ids = traffic({NORTH: 5})
    far = replace(same_ids, locations=replace(same_ids.locations, lon=same_ids.locations.lon + 14))
    with pytest.raises(TralfmError, match=r"another city: it lies about 99\d km"):
        assign_trips(model, far)
    with pytest.raises(TralfmError, match="another city: the model knows 0 of its 3 locations"):
        assign_trips(model, dataset_of("X Y Z", placed=False))
    with pytest.raises(TralfmError, match="another city: its locations have the model's ids"):
        assign_trips(model, dataset_of("A F C H", "J B G", placed=False))
    with pytest.raises(TralfmError, match="trained on passage records"):
        assign_trips(model, replace(same_ids, shape="gps"))


def gps(start, lines, lon=-8.6, **options):
    """Twenty trips a day along each line, which is (east, north) in km from one point to another."""
    rows = [
        (
            f"taxi{line}-{number}",
            at + pd.Timedelta(minutes=40 * number, seconds=15 * step),
            lon + x / 84,
            41.1 + y / 111,
        )
        for at in pd.date_range(start + " 07:00", periods=7)
        for line, ends in enumerate(lines)
        for number in range(20)
        for step, (x, y) in enumerate(np.linspace(*ends, 30))
    ]
    return tralfm.read(pd.DataFrame(rows, columns=["taxi", "time", "lon", "lat"]), **options)._dataset


EAST, UP, OUTSIDE = ((0, 0), (3, 0.1)), ((1, 1), (1.1, 4)), ((-4, -3), (-1, -2))


@pytest.fixture(scope="module")
def gps_model():
    return trained(gps("2024-03-04", [EAST, UP]))


@pytest.mark.parametrize("cell_size_m", [200, 130])
def test_cells_are_lined_up_though_the_other_import_has_a_grid_of_its_own(gps_model, cell_size_m):
    other = gps(APRIL, [EAST, UP, OUTSIDE], cell_size_m=cell_size_m)
    assert other.layout["grid"] != gps_model.dataset.layout["grid"]
    comparison = compared(gps_model, other)
    assert comparison.trips.after == pytest.approx([20, 20, 20, 60])
    assert comparison.trips.before[ALL] == pytest.approx(40)
    roads = comparison.roads
    assert (roads.locations.lon[roads.ends[roads.passages.significant]] < -8.61).all()


def test_without_gps_points_only_the_same_cell_size_can_be_lined_up(gps_model):
    def as_format_1(dataset):
        return replace(dataset, trajectories=replace(dataset.trajectories, points=None))

    assert compared(gps_model, as_format_1(gps(APRIL, [UP, OUTSIDE]))).unexplained == (0, 0.5)
    with pytest.raises(TralfmError, match="Import its files again"):
        assign_trips(gps_model, as_format_1(gps(APRIL, [UP], cell_size_m=130)))


def test_gps_of_another_city_is_refused(gps_model):
    with pytest.raises(TralfmError, match="another city"):
        assign_trips(gps_model, gps(APRIL, [EAST], lon=-7))


@town.needs_engine
def test_new_gps_is_put_on_the_streets_of_a_matched_model(tmp_path):
    east, north = town.drive((30, 0), (1770, 0)), town.drive((600, -570), (600, 570))
    model = trained(town.on_streets(town.osm_file(tmp_path), *[east] * 5)[0], 1)
    later = town.gps(east, east, east, north).assign(time=lambda table: table.time + 7 * 86_400)
    comparison = compared(model, tralfm.read(later, timezone="UTC")._dataset)
    assert comparison.trips.after == pytest.approx([3, 1, 4])
    assert set(comparison.unexplained_roads.names) == {"Cross Street"}
    drawn = RoadMap(Scene(model), comparison.unexplained_roads, unexplained=True).deck((600, 400))
    assert "Cross Street" in next(layer for layer in drawn.layers if layer.id == "roads-0").data[0]["tip"]


def test_a_model_of_the_first_format_takes_new_trips():
    model = tralfm.load(ROOT / "tests" / "fixtures" / "format-1" / "eastbound.tralfm")
    line = [[-8.61 + 0.003 * step, 41.15] for step in range(5)]
    lines = [str(each) for each in (line, line, line, [[lon - 0.02, lat - 0.02] for lon, lat in line])]
    trips = {"TRIP_ID": list("abcd"), "TAXI_ID": list("abcd"), "TIMESTAMP": 1404205200, "POLYLINE": lines}
    with warnings.catch_warnings(action="ignore"):  # of the other fleet
        changes = model.compare("2013-07-01..2013-07-04", tralfm.read(pd.DataFrame(trips)))
    assert changes.unexplained == {"before": 0, "after": 0.25}
    assert changes.factors.name[2] == "Second"
