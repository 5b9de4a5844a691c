import bz2
import gzip
import json

import numpy as np
import osmium
import pytest

from tests.places.streets.town import AREA, WAYS, at, osm_file, osm_text
from tralfm_core.errors import TralfmError
from tralfm_core.places.streets.files import read_ways
from tralfm_core.places.streets.geometry import StreetGeometry
from tralfm_core.places.streets.network import build_streets
from tralfm_core.places.streets.ways import Area


def geojson(*features):
    lines = [
        {
            "type": "Feature",
            "properties": tags,
            "geometry": {"type": "LineString", "coordinates": at(*line).tolist()},
        }
        for line, tags in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": lines})


def pbf(folder):
    with osmium.SimpleWriter(str(folder / "town.osm.pbf")) as writer:
        for element in osmium.FileProcessor(str(osm_file(folder))):
            writer.add(element)
    return (folder / "town.osm.pbf").read_bytes()


AS_GEOJSON = geojson(*((line, tags | {"@id": f"way/{number}"}) for number, (line, tags) in WAYS.items()))
FORMS = {
    "xml": lambda folder: osm_text().encode(),
    "ways before nodes": lambda folder: osm_text(ways_first=True).encode(),
    "gzip": lambda folder: gzip.compress(osm_text().encode()),
    "bzip2": lambda folder: bz2.compress(osm_text().encode()),
    "pbf": pbf,
    "geojson": lambda folder: AS_GEOJSON.encode("utf-8-sig"),
    "geojson in gzip": lambda folder: gzip.compress(AS_GEOJSON.encode()),
}


def read(folder, content, area=AREA):
    (folder / "streets").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_ways(folder / "streets", area)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_drivable_ways_whatever_the_file_is_called(tmp_path, form):
    ways = read(tmp_path, FORMS[form](tmp_path))
    assert ways.names == ["High Street", "Cross Street", "Mill Lane", "B 1"]
    assert (ways.way_ids, ways.oneway) == ([101, 102, 103, 104], [False, False, False, True])
    assert ways.lines[2] == pytest.approx(at((1200, 0), (1200, 600)), abs=1e-6)
    assert "OpenStreetMap" in ways.credit


def test_only_the_ways_that_reach_the_area_are_kept(tmp_path):
    road = {"highway": "primary"}
    ways = {
        1: ([(-9000, 0), (9000, 0)], road),
        2: ([(0, 9000), (99, 9000)], road),
        3: ([(9e4, 0), (9e4, 99)], road),
    }
    assert read(tmp_path, osm_text(ways)).way_ids == [1]


def test_ways_may_hold_their_own_coordinates(tmp_path):
    nodes = '<nd ref="1" lon="10" lat="50"/><nd ref="2" lon="10.01" lat="50"/>'
    ways = read(tmp_path, f'<osm version="0.6"><way id="1">{nodes}<tag k="highway" v="primary"/></way></osm>')
    assert ways.lines[0].tolist() == [[10, 50], [10.01, 50]]


def test_a_way_is_not_joined_across_nodes_that_the_extract_lacks(tmp_path):
    way = {1: ([(x, 0) for x in range(0, 500, 100)], {"highway": "primary"})}
    assert [len(line) for line in read(tmp_path, osm_text(way, without=[(200, 0)])).lines] == [2, 2]


@pytest.mark.parametrize(
    ("tags", "oneway", "starts_at"),
    [
        ({"oneway": "-1"}, True, 100),
        ({"ONE_WAY": "TF"}, True, 100),
        ({"oneway": True}, True, 0),
        ({"junction": "roundabout"}, True, 0),
        ({"highway": "motorway"}, True, 0),
        ({"highway": "motorway", "oneway": "no"}, False, 0),
        ({"oneway": "yes", "oneway:bus": "no"}, False, 0),
    ],
)
def test_one_way_streets_run_the_way_of_the_traffic(tmp_path, tags, oneway, starts_at):
    ways = read(tmp_path, geojson(([(0, 0), (100, 0)], tags)))
    assert ways.oneway == [oneway] and ways.lines[0][0] == pytest.approx(at((starts_at, 0))[0])


@pytest.mark.parametrize(("tags", "most_at_a_junction"), [({"id": 7}, 4), ({"highway": "primary"}, 2)])
def test_lines_that_cross_meet_in_a_plain_layer_but_not_in_openstreetmap(tmp_path, tags, most_at_a_junction):
    ways = read(tmp_path, geojson(([(0, 0), (600, 0)], tags), ([(250, -300), (250, 300)], tags)))
    assert np.bincount(StreetGeometry(build_streets(ways, 200)).ends.ravel()).max() == most_at_a_junction
    assert ways.way_ids == [0, 0] and bool(ways.credit) == ("highway" in tags)


def test_an_area_can_lie_across_the_antimeridian(tmp_path):
    area = Area.around(np.array([[179.99, -16.8], [-179.99, -16.8]]))
    lines = [[[-179.995, -16.8], [-179.99, -16.8]], [[0, -16.8], [0.01, -16.8]]]
    ways = read(tmp_path, json.dumps({"type": "MultiLineString", "coordinates": lines}), area)
    assert [line.tolist() for line in ways.lines] == lines[:1] and area.square_km < 20


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not a file of streets"),
        (b"vehicle,time\n", "not a file of streets"),
        (osm_text()[:400], "cannot be read"),
        (AS_GEOJSON[:400], "cannot be read"),
        (gzip.compress(osm_text().encode())[:60], "cut short"),
        ('{"type": "Feature", "geometry": {"type": "LineString", "coordinates": [1, 2]}}', "cannot be read"),
        ('{"type": "LineString", "coordinates": [[530000, 4556000], [530100, 4556000]]}', "EPSG:4326"),
        ('{"type": "Point", "coordinates": [10, 50]}', "no drivable street"),
        ('{"type": "LineString", "coordinates": [[50, 10], [50.1, 10]]}', "latitude 49.98 to 50.02"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, words):
    with pytest.raises(TralfmError, match=words):
        read(tmp_path, content)


def test_a_pbf_that_is_cut_short_is_refused(tmp_path):
    with pytest.raises(TralfmError, match="cannot be read"):
        read(tmp_path, pbf(tmp_path)[:-20])
