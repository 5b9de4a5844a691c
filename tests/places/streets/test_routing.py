from itertools import groupby

import numpy as np
import pytest

from tests.places.streets.town import AREA, ORIGIN, WAYS, at, osm_file
from tralfm_core.dataset import Locations
from tralfm_core.degrees import local_metres
from tralfm_core.places.streets.files import read_ways
from tralfm_core.places.streets.geometry import StreetGeometry
from tralfm_core.places.streets.network import build_streets
from tralfm_core.places.streets.routing import Router


def way_between(folder, start, end, ways=WAYS):
    streets = build_streets(read_ways(osm_file(folder, ways), AREA))
    ids = np.array(["from", "to"], object)
    (way,) = Router(StreetGeometry(streets), Locations(ids, ids, *at(start, end).T)).ways(np.array([[0, 1]]))
    return way and (
        [name for name, _ in groupby(streets.names[way.segments])],
        local_metres(way.points, ORIGIN),
    )


def test_the_likely_way_is_the_quickest_and_keeps_to_one_way_streets(tmp_path):
    # 1,600 m of trunk road at 80 km/h beat 1,200 m at 25, but it runs only eastwards.
    assert way_between(tmp_path, (0, 5), (1205, 400))[0] == ["B 1", "Mill Lane"]
    assert way_between(tmp_path, (1205, 400), (0, 5))[0] == ["Mill Lane", "High Street"]


def test_a_way_runs_from_beside_one_camera_round_the_corner_to_beside_the_other(tmp_path):
    _, points = way_between(tmp_path, (450, 10), (610, 150))
    assert points == pytest.approx(np.array([(450, 0), (600, 0), (600, 150)]), abs=8)


@pytest.mark.parametrize("xs", [(1300, 1400), (1400, 1300)])
def test_two_cameras_between_the_same_junctions_are_joined_directly(tmp_path, xs):
    _, points = way_between(tmp_path, (xs[0], 0), (xs[1], 0))
    assert abs(np.diff(points[:, 0])).sum() == pytest.approx(100, abs=15)


def test_a_camera_nearer_to_the_other_carriageway_makes_no_loop(tmp_path):
    road = {"highway": "primary", "oneway": "yes"}
    ways = {
        1: ([(0, 0), (900, 0), (900, 20)], road | {"name": "Out"}),
        2: ([(900, 20), (0, 20), (0, 0)], road),
    }
    assert way_between(tmp_path, (100, 14), (700, 14), ways)[0] == ["Out"]


def test_there_is_no_way_to_a_camera_off_the_streets_or_on_a_street_apart(tmp_path):
    assert way_between(tmp_path, (0, 0), (300, 300)) is None
    apart = WAYS | {9: ([(0, 300), (400, 300)], {"highway": "primary"})}
    assert way_between(tmp_path, (0, 0), (300, 300), apart) is None
