import gzip
import json

import numpy as np
import pandas as pd
import pytest
import tzfpy
from scipy.spatial import KDTree

from tests.builders import ROOT
from tralfm_core.assets import SAMPLE_TIMEZONE
from tralfm_core.simulate import write_sample

DATA = ROOT / "data"
TAXIS = "taxi_trips.csv.gz"
METRES_PER_DEGREE = np.array([87_000, 111_200])


@pytest.fixture(scope="module")
def passages():
    records = pd.read_csv(DATA / "passages.csv.gz", parse_dates=["time"])
    records = records.merge(pd.read_csv(DATA / "drivers.csv.gz")).merge(pd.read_csv(DATA / "cameras.csv"))
    return records.assign(hour=records.time.dt.hour, weekend=records.time.dt.day_of_week >= 5)


def geometries(*kinds):
    features = json.loads((DATA / "city.geojson").read_bytes())["features"]
    return [each["geometry"]["coordinates"] for each in features if each["properties"]["kind"] in kinds]


def metres_from(lines, points):
    dense = np.concatenate([np.linspace(line[:-1], line[1:], 20).reshape(-1, 2) for line in lines])
    return KDTree(dense * METRES_PER_DEGREE).query(points * METRES_PER_DEGREE)[0]


def content(path):
    """Unpacked, since zlib's builds differ in how they pack."""
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def test_the_generator_gives_the_shipped_files(tmp_path):
    write_sample(tmp_path)
    written = {path.name: content(path) for path in tmp_path.iterdir()}
    assert len(written) == 6
    # Processors differ in the last bit of a spline, which can put a taxi stand on the next street corner.
    made, shipped = written.pop(TAXIS).splitlines(), content(DATA / TAXIS).splitlines()
    assert np.mean([ours == theirs for ours, theirs in zip(made, shipped, strict=True)]) > 0.98
    assert [name for name, text in written.items() if text != content(DATA / name)] == []


def test_the_files_are_small():
    assert sum(path.stat().st_size for path in DATA.iterdir()) < 5_000_000
    assert (DATA / "city.geojson").stat().st_size < 250_000


def test_an_upload_would_find_the_same_time_zone():
    cameras = pd.read_csv(DATA / "cameras.csv")
    assert set(map(tzfpy.get_tz, cameras.longitude, cameras.latitude)) == {SAMPLE_TIMEZONE}


def test_cameras_stand_on_main_streets_and_some_share_a_gantry():
    cameras = pd.read_csv(DATA / "cameras.csv")
    assert cameras.name.is_unique
    assert metres_from(geometries("main street"), cameras[["longitude", "latitude"]].to_numpy()).max() < 40
    assert 0 < cameras.duplicated(["longitude", "latitude"]).sum() < len(cameras) / 2


def test_taxis_keep_to_the_streets_at_city_speeds():
    lines = [np.array(json.loads(text)) for text in pd.read_csv(DATA / "taxi_trips.csv.gz").POLYLINE[::10]]
    assert metres_from(geometries("street", "main street"), np.concatenate(lines)).max() < 60
    steps_m = np.concatenate([np.diff(line, axis=0) for line in lines]) * METRES_PER_DEGREE
    assert 25 < np.median(np.linalg.norm(steps_m, axis=1)) / 15 * 3.6 < 60


def test_a_camera_sees_traffic_of_its_own_direction(passages):
    crossings = passages[passages.name == "Old Bridge northbound"].index[:-1]
    same_trip = passages.time.diff(-1).abs()[crossings] < pd.Timedelta(minutes=5)
    assert (passages.latitude.diff(-1)[crossings][same_trip] < 0).mean() > 0.95


@pytest.mark.parametrize(
    ("kind", "hours"),
    [
        ("office commuter", [6, 7, 8, 9, 15, 16, 17, 18]),
        ("harbour worker", [4, 5, 6, 13, 14, 15]),
        ("school run", [7, 8, 14, 15]),
        ("night owl", [19, 20, 21, 22, 23, 0, 1, 2, 3]),
    ],
)
def test_drivers_keep_their_hours(passages, kind, hours):
    weekdays = passages[~passages.weekend]
    share = weekdays.hour.isin(hours).groupby(weekdays.kind).mean()
    assert share.idxmax() == kind
    assert share[kind] > 0.5


def test_shoppers_drive_at_weekends_and_commuters_do_not(passages):
    share = passages.groupby("kind").weekend.mean()
    assert share["weekend shopper"] > 0.5
    assert share["office commuter"] < 0.2


def test_in_the_second_period_the_old_bridge_is_closed_and_the_others_take_two_thirds_of_its_traffic(
    passages,
):
    later = pd.read_csv(DATA / "passages_closure.csv.gz").merge(pd.read_csv(DATA / "cameras.csv"))
    assert later.time.min() > "2025-03-30 20:00"
    before, after = (each.name.value_counts().filter(like="Bridge") for each in (passages, later))
    assert after.filter(like="Old Bridge").sum() < 0.002 * after.sum()  # filed under the wrong camera
    called_off = before.filter(like="Old Bridge").sum() / 3
    assert after.sum() / 7 == pytest.approx((before.sum() - called_off) / 28, rel=0.05)


def test_visitors_come_once(passages):
    times = passages[passages.kind == "visitor"].groupby("vehicle").time
    assert (times.max() - times.min()).max() < pd.Timedelta(hours=6)
