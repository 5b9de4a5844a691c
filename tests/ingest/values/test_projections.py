"""Coordinates in metres on a projected map."""

import math

import pytest

from tests.ingest.samples import (
    CAMERAS,
    camera_table,
    drive,
    gps,
    gps_rows,
    passages,
    porto,
    routes_of,
    write,
)
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportOptions, preview
from tralfm_core.ingest.values.projections import candidates

BERLIN_UTM = [(388_000.5 + 400 * step, 5_818_000.5) for step in range(6)]


def mercator(lon, lat):
    """EPSG:3857, by its defining formula."""
    return 6_378_137 * math.radians(lon), 6_378_137 * math.asinh(math.tan(math.radians(lat)))


METRES = [mercator(*point) for point in drive()]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (gps(gps_rows(points=METRES), "taxi,time,X_COORD,Y_COORD"), {"crs": "EPSG:3857"}),
        (gps(gps_rows(points=METRES), None), {"crs": "3857"}),
        (gps(gps_rows(points=[p[::-1] for p in METRES])), {"crs": "epsg:3857", "swap_coordinates": True}),
        (
            gps(
                [(*r[:2], f"SRID=3857;POINT({r[2]} {r[3]})") for r in gps_rows(points=METRES)],
                "taxi,time,geom",
            ),
            {},
        ),
        (porto(("1", 1_400_000_000, METRES)), {"crs": "EPSG:3857"}),
        (gps(gps_rows()), {"crs": "EPSG:3857"}),
    ],
    ids=["named", "no header", "northing first", "stated", "polylines", "degrees already"],
)
def test_projected_points_come_out_in_degrees(read, text, options):
    dataset, report = read(text, **options)
    assert (routes_of(dataset), dataset.timezone, report.warnings) == ([drive()], "Europe/Lisbon", ())


def test_a_location_table_may_be_projected(read):
    table = camera_table("camera,x,y", {key: mercator(*place) for key, place in CAMERAS.items()})
    places = read(passages(), locations=table, crs="EPSG:3857")[0].locations
    assert places.lat == pytest.approx([lat for _, lat in CAMERAS.values()])


def test_no_fix_is_still_no_fix(read):
    _, report = read(gps(gps_rows(points=[*METRES, (0, 0)])), crs="EPSG:3857")
    assert report.dropped == {"zero or impossible coordinates": 1}


def test_without_a_system_the_message_suggests_one_for_the_time_zone(read, tmp_path):
    text = gps(gps_rows(points=BERLIN_UTM), "taxi,time,x,y")
    with pytest.raises(TralfmError, match=r"--crs.*perhaps EPSG:32633"):
        read(text, timezone="Europe/Berlin")
    assert preview(write(tmp_path, text)).projected_centre == (389_000.5, 5_818_000.5)
    assert preview(write(tmp_path, text), ImportOptions(crs="EPSG:32633")).timezone == "Europe/Berlin"


def test_a_national_grid_is_suggested_in_its_country():
    assert candidates((530_000, 180_400), "Europe/London")[0].crs == "EPSG:27700"


def test_a_system_of_another_part_of_the_world_gets_a_warning(read):
    assert "outside the area" in read(gps(gps_rows(points=BERLIN_UTM)), crs="EPSG:27700")[1].warnings[0]


@pytest.mark.parametrize("crs", ["EPSG:1", "metres", "EPSG:5703"])
def test_an_unknown_system_is_named(read, crs):
    with pytest.raises(TralfmError, match=f'"{crs}" is not known'):
        read(gps(gps_rows(points=METRES)), crs=crs)


def test_a_system_without_coordinates_to_use_it_on_gets_a_warning(read):
    assert "No coordinates were found" in read(passages(), crs="EPSG:3857")[1].warnings[0]
