import gzip
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tralfm_core as tralfm
from tests.builders import real_file
from tralfm_core.dataset import Places
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportOptions
from tralfm_core.places.own_places import read_places
from tralfm_core.workspace.storage.model_file import NamedModel, save_model_file

# Six cabs drive east through Porto, over five points that lie 840 m apart.
LONS = (-8.65, -8.64, -8.63, -8.62, -8.61)
TRACES = pd.DataFrame(
    [(f"cab{cab}", f"2024-03-04 08:0{at}", lon, 41.16) for cab in range(6) for at, lon in enumerate(LONS)],
    columns=["taxi", "time", "lon", "lat"],
)


def ring(west, east, south=41.15, north=41.17):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


@pytest.fixture
def geojson(tmp_path):
    def write(*features):
        path = tmp_path / "zones.geojson.gz"
        content = json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
        path.write_bytes(gzip.compress(content.encode("utf-8-sig")))
        return path

    return write


def names_along(places):
    dataset = tralfm.read(TRACES, places=places)._dataset
    return dataset.locations.names[dataset.trajectories.locations[:5]].tolist()


def test_the_smallest_zone_that_holds_a_cell_names_it_and_the_gazetteer_names_the_rest(geojson):
    names = names_along(
        geojson(
            feature(
                "Polygon", [ring(-8.655, -8.615), ring(-8.632, -8.628, 41.158, 41.162)], id=1, nome="Oeste"
            ),
            feature("MultiPolygon", [[ring(-8.652, -8.648)], [ring(-8.622, -8.618)]], id=2, nome="工业区"),
        )
    )
    unaided = names_along(None)
    assert names == ["工业区", "Oeste", unaided[2], "工业区", unaided[4]]


def test_a_table_of_points_names_what_is_at_or_near_them():
    stops = pd.DataFrame(
        {"stop_id": ["s1", "s2"], "stop_name": ["Mill", "Quay"], "lat": 41.16, "lon": [-8.65, -8.61]}
    )
    assert names_along(stops) == [
        "Mill",
        "800 m east of Mill",
        "1.7 km east of Mill",
        "800 m west of Quay",
        "Quay",
    ]


def test_places_name_the_factors_and_travel_with_the_model_file(geojson, tmp_path):
    zones = geojson(
        feature("Polygon", [ring(-8.66, -8.645)], name="Docks"),
        feature("Point", [-8.61, 41.16, 90], name="=Hall"),
    )
    tralfm.fit(tralfm.read(TRACES, places=zones), 2).save(tmp_path / "m.tralfm")
    assert tralfm.load(tmp_path / "m.tralfm").factors().name[1].endswith("Docks to =Hall")


def test_a_model_file_with_broken_places_is_refused(tmp_path):
    model = tralfm.fit(tralfm.read(TRACES), 2)._model
    broken = Places(np.array(["Docks"], object), np.array([b"\x01\x03"], object))
    save_model_file(
        tmp_path / "m.tralfm",
        NamedModel("m", replace(model, dataset=replace(model.dataset, places=broken)), {}),
    )
    with pytest.raises(TralfmError, match="its places make no sense"):
        tralfm.load(tmp_path / "m.tralfm")


def test_what_cannot_name_anything_is_left_out_and_counted(geojson):
    crossed = [[-8.66, 41.15], [-8.64, 41.17], [-8.64, 41.15], [-8.66, 41.17], [-8.66, 41.15]]
    zones = geojson(
        feature("Polygon", [crossed], name="Bow tie"),
        feature("Polygon", [ring(-8.66, -8.6)[:-1]], name="Left open"),
        feature("Polygon", [ring(-8.66, -8.6)], name=None),
        feature("LineString", ring(-8.66, -8.6), name="Ring road"),
        {"type": "Feature", "properties": None, "geometry": None},
    )
    report = tralfm.read(TRACES, places=zones).report
    assert "3 places lack" in report.notes[-1] and "of 5 of the 5 locations" in report.assumed["Places"]


def test_places_of_another_city_are_not_used_and_a_warning_says_so(geojson):
    with pytest.warns(UserWarning, match="around longitude 41.16, latitude -8.63"):
        assert names_along(geojson(feature("Point", [41.16, -8.63], name="Swapped"))) == names_along(None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"type": "FeatureCollection", "features": [', "cut short"),
        (json.dumps(feature("LineString", ring(0, 1), name="A1")), "no polygons or points"),
        (json.dumps(feature("Point", [530000, 4556000], name="UTM")), "EPSG:4326"),
        (json.dumps(feature("Point", [1, 2])), "no names"),
        ("name,district\nMill,West\nQuay,East\n", "no longitude and latitude"),
        ("lon,lat\n-8.65,41.16\n-8.61,41.16\n", "no names"),
        ("", "empty"),
    ],
)
def test_a_file_that_cannot_serve_says_why_and_what_would(tmp_path, content, cause):
    (tmp_path / "places.txt").write_text(content)
    with pytest.raises(TralfmError, match=rf"places.txt cannot be used.*{cause}.*\(--places\)"):
        read_places(tmp_path / "places.txt", ImportOptions())


def test_austins_stops_are_read_by_their_names():
    stops = read_places(real_file("austin-stops.csv.gz"), ImportOptions())
    assert (len(stops.names), stops.left_out, stops.names[1]) == (2657, 0, "200 TRINITY/2ND")
