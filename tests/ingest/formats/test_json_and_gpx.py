"""JSON, JSON Lines, GeoJSON and GPX give the same datasets as tables do."""

import gzip
import json
from datetime import timedelta

import pytest

from tests.ingest.samples import (
    CAMERAS,
    ROWS,
    START,
    TRIPS,
    drive,
    gps_rows,
    passage_frame,
    passages,
    routes_of,
    trips_of,
    unix,
)
from tralfm_core.errors import TralfmError

RECORDS = [{"plate": by, "camera": place, "time": str(at)} for by, place, at in ROWS]
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
PLATES = sorted({row[0] for row in ROWS})


def sightings(plate):
    return [{"camera": place, "time": str(at)} for by, place, at in ROWS if by == plate]


def by_pandas(orient):
    return passage_frame().astype({"time": str}).to_json(orient=orient)


JSON = {
    "a list": json.dumps(RECORDS, indent=2),
    "lines": LINES,
    "lines from Windows": ("\n" + LINES).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": json.dumps(RECORDS).encode("utf-16"),
    "compressed": gzip.compress(LINES.encode()),
    "a long number as the id": LINES.replace('"123456789012345678"', "123456789012345678"),
    "wrapped": json.dumps({"meta": {"links": [{"rel": "next"}]}, "result": {"items": RECORDS}}),
    "nested objects": json.dumps(
        [{"vehicle": {"id": by}, "camera": {"id": at, "lane": 1}, "time": str(t)} for by, at, t in ROWS]
    ),
    "a list for each vehicle": json.dumps([{"plate": by, "seen": sightings(by)} for by in PLATES]),
    "keyed by vehicle": json.dumps({by: sightings(by) for by in PLATES}),
    "with a list of guesses": json.dumps([r | {"guesses": [{"text": "A"}, {"text": "B"}]} for r in RECORDS]),
    "header and rows": json.dumps([list(RECORDS[0]), *(list(r.values()) for r in RECORDS)]),
    **{f"pandas {orient}": by_pandas(orient) for orient in ("columns", "index", "split", "table")},
}


@pytest.mark.parametrize("form", JSON)
def test_each_form_of_json_gives_the_same_trips(read, form):
    dataset, report = read({"a.json": JSON[form]})
    assert (trips_of(dataset), report.dropped) == (TRIPS, {})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LINES[:-9], r"Line 21 of a\.json"),
        (JSON["a list"][:-30], "damaged JSON: see line"),
        ('{"a": []}', "holds no records"),
    ],
    ids=range(3),
)
def test_bad_json_is_explained(read, text, cause):
    with pytest.raises(TralfmError, match=cause):
        read({"a.json": text})


def test_a_document_too_large_for_the_memory_is_refused_before_it_is_parsed(read, monkeypatch):
    monkeypatch.setenv("TRALFM_MEMORY_GB", "0.01")
    with pytest.raises(TralfmError, match=r"Reading a\.json needs about.*JSON Lines"):
        read({"a.json": json.dumps(RECORDS * 1000)})


def geojson(features, **more):
    listed = [
        {"type": "Feature", "properties": own, "geometry": kind and {"type": kind, "coordinates": points}}
        for own, kind, points in features
    ]
    return json.dumps({"type": "FeatureCollection", "name": "export", **more, "features": listed})


TIMES = [unix(START) + 60 * step for step in range(6)]
ISO = [f"{START + timedelta(minutes=step):%Y-%m-%dT%H:%M:%SZ}" for step in range(6)]
GEOJSON = {
    "points": [
        ({"user": "cab1", "time": at}, "Point", [*p, 12.5]) for p, at in zip(drive(), ISO, strict=True)
    ],
    "a line with times": [({"user": "cab1", "coordTimes": ISO}, "LineString", drive())],
    "times as a fourth number": [
        ({"user": "cab1"}, "LineString", [[*p, 0, at] for p, at in zip(drive(), TIMES, strict=True)])
    ],
    "several lines": [
        (
            {"user": "cab1", "coordinateProperties": {"times": [ISO[:2], ISO[2:]]}},
            "MultiLineString",
            [drive()[:2], drive()[2:]],
        )
    ],
    "a line from start to end": [
        ({"user": "cab1", "ended": ISO[-1], "started": ISO[0]}, "LineString", drive())
    ],
}


@pytest.mark.parametrize("form", GEOJSON)
def test_geojson_points_and_lines_come_out_where_and_when_they_were(read, form):
    dataset, _ = read({"a.geojson": geojson(GEOJSON[form])})
    ((vehicle, _, times),) = trips_of(dataset)
    assert (vehicle, routes_of(dataset), times) == ("cab1", [drive()], TIMES)


def test_a_feature_without_a_geometry_is_counted(read):
    text = geojson([*GEOJSON["points"], ({"user": "cab1", "time": ISO[0]}, None, None)])
    assert read({"a.geojson": text})[1].dropped == {"missing or unreadable coordinates": 1}


def test_the_coordinate_system_that_geojson_states_is_used(read):
    features = [({"user": "a", "time": at}, "Point", [500_000, 400 * n]) for n, at in enumerate(ISO, 1)]
    text = geojson(features, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}})
    assert read({"a.geojson": text})[0].locations.lon == pytest.approx(15)  # the zone's central meridian


def test_a_location_table_may_be_geojson(read):
    table = geojson([({"id": key}, "Point", place) for key, place in CAMERAS.items()])
    assert read(passages(), locations=table)[0].locations.lon.tolist() == [x for x, _ in CAMERAS.values()]


def gpx(*tracks, zone="Z"):
    body = "".join(
        f"<trk><name>{name}</name><trkseg>"
        + "".join(
            f'<trkpt lat="{y}" lon="{x}"><ele>9</ele><time>{at.isoformat()}{zone}</time></trkpt>'
            for _, at, x, y in gps_rows(points=points)
        )
        + "</trkseg></trk>"
        for name, points in tracks
    )
    waypoint = '<wpt lat="1" lon="2"><name>Home</name></wpt>'
    return f'<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{waypoint}{body}</gpx>'


ROUTES = [drive(), drive(lon=-8.6005)]


@pytest.mark.parametrize(
    "files",
    [
        {"all.gpx": gpx(("ann", ROUTES[0]), ("bob", ROUTES[1]))},
        {"ann.gpx": gpx(("Morning", ROUTES[0])), "bob.gpx": gpx(("Morning", ROUTES[1]))},
    ],
    ids=["a track each", "a file each"],
)
def test_gpx_tracks_are_named_by_track_or_by_file(read, files):
    dataset, report = read(files)
    assert [(by, times) for by, _, times in trips_of(dataset)] == [("ann", TIMES), ("bob", TIMES)]
    assert (routes_of(dataset), report.warnings) == (ROUTES, ())


def test_gpx_times_are_utc_even_without_a_z(read):
    assert trips_of(read(gpx(("a", drive()), zone=""), timezone="Asia/Tokyo")[0])[0][2] == TIMES


@pytest.mark.parametrize(
    ("text", "cause"), [(gpx(("a", drive()))[:-30], "damaged GPX"), (gpx(), "without tracks")], ids=range(2)
)
def test_bad_gpx_is_explained(read, text, cause):
    with pytest.raises(TralfmError, match=cause):
        read(text)
