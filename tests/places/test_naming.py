from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of
from tralfm_core.degrees import from_local_metres
from tralfm_core.places.naming import area_names, named_dataset, position_names

ANY = dataset_of("A B C")
JINAN = (116.9972, 36.6683)


def beside(origin, east_km, north_km):
    return from_local_metres(1000 * np.array([[east_km, north_km]], float), origin)[0]


@pytest.mark.parametrize(
    ("point", "area"),
    [
        ((-8.670, 41.237), "Porto Airport"),  # the terminal, 1.5 km from the middle of the runway
        ((-122.387, 37.616), "San Francisco Airport"),
        ((-122.418, 37.758), "Mission District"),
        ((12.469, 41.888), "Trastevere"),
        ((-8.611, 41.147), "central Porto"),
        (beside(JINAN, -3, 3), "north-west Jinan"),
        (beside(JINAN, 0, -8), "8 km south of Jinan"),
        ((-3.423, -38.467), "Airport"),  # of the sample city
        ((-30.0, 0.5), "0.50° N 30.00° W"),
    ],
)
def test_an_area_is_named_as_closely_as_the_gazetteer_allows(point, area):
    assert area_names(ANY, np.array([point])).tolist() == [area]


def test_where_the_gazetteer_is_thin_a_position_is_told_from_the_town():
    points = np.array([beside(JINAN, 2**0.5, 2**0.5), beside(JINAN, -0.6, 0), JINAN, (np.nan, np.nan)])
    assert position_names(ANY, points).tolist() == [
        "2 km north-east of central Jinan",
        "600 m west of central Jinan",
        "central Jinan",
        "",
    ]


def test_a_position_in_a_city_is_told_from_a_district_that_is_nearer_than_the_centre():
    union_square = np.array([[-122.408, 37.787]])  # 1.1 km from Chinatown's point, and 1.7 from the city's
    assert position_names(ANY, union_square).tolist() == ["1.1 km south of Chinatown"]


def test_a_name_does_not_depend_on_the_other_positions_asked_for():
    points = np.random.default_rng(0).uniform([-10, 36], [30, 60], (60, 2))
    assert position_names(ANY, points).tolist() == [position_names(ANY, each)[0] for each in points]


def test_the_nearest_place_may_lie_across_the_antimeridian():
    west, east = position_names(ANY, np.array([[179.999, -16.8], [-179.999, -16.8]]))
    assert west.split(" of ")[1] == east.split(" of ")[1]


def test_only_cells_without_a_name_get_one():
    lon, lat = np.array([JINAN] * 3).T
    cameras = replace(
        ANY, locations=replace(ANY.locations, lon=lon, lat=lat, names=np.array(["A", "Mine", "C"], object))
    )
    assert named_dataset(cameras).locations.names.tolist() == ["A", "Mine", "C"]
    cells = named_dataset(replace(cameras, shape="gps")).locations
    assert (cells.ids.tolist(), cells.names.tolist()) == (
        ["A", "B", "C"],
        ["central Jinan", "Mine", "central Jinan"],
    )
