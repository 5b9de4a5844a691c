"""GPS points, and the places of cameras."""

import math

import numpy as np
import pytest

from tests.ingest.samples import (
    CAMERAS,
    ROWS,
    START,
    TRIPS,
    camera_table,
    drive,
    gps,
    gps_rows,
    lines_of,
    passages,
    routes_of,
    trips_of,
    unix,
)
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import NO_COLUMN, Columns
from tralfm_core.ingest.trips.grid import Grid

POINTS = gps_rows("cab1") + gps_rows("cab2", drive(lon=-8.6005))
ROUTES = [drive(), drive(lon=-8.6005)]


def sexagesimal(degrees, sides):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}′{seconds:.4f}″{sides[degrees < 0]}"


def spelled(header, cells, separator=","):
    return gps([(by, at, *cells(lon, lat)) for by, at, lon, lat in POINTS], header, separator)


FORMS = {
    "clean": gps(POINTS),
    "latitude first": spelled("taxi,time,Latitude,Longitude", lambda x, y: (y, x)),
    "chinese": gps(POINTS, "车牌号,定位时间,经度,纬度"),
    "tracker": gps(POINTS, "tracker_id,gps_time,x,y"),
    "no header": gps(POINTS, None),
    "decimal commas": gps(POINTS, separator=";").replace(".", ","),
    "quoted decimal commas": spelled("taxi,time,lon,lat", lambda x, y: (f'"{x}"', f'"{y}"')).replace(
        ".", ","
    ),
    "hemispheres": spelled("taxi,time,lon,lat", lambda x, y: (f"{-x}°W", f"{y}°N")),
    "minutes": spelled("taxi,time,lon,lat", lambda x, y: (sexagesimal(x, "EW"), sexagesimal(y, "NS"))),
    "brackets for minus": spelled("taxi,time,lon,lat", lambda x, y: (f"({-x})", y)),
    "full-width digits": gps(POINTS).replace("41.", "４１."),
    "one column": spelled("taxi,time,location", lambda x, y: (f'"{y}, {x}"',)),
    "one named column": spelled("taxi,time,lng_lat", lambda x, y: (f"{x} {y}",)),
    "well-known text": spelled("taxi,time,geometry", lambda x, y: (f"POINT ({x} {y})",)),
    "a district too": spelled("taxi,time,lon,lat,location", lambda x, y: (x, y, "Porto")),
    "empty columns": spelled("taxi,time,lon,lat,location,occupied", lambda x, y: (x, y, "", "")),
}


@pytest.mark.parametrize("form", FORMS)
def test_gps_points_come_out_where_they_were(read, form):
    dataset, _ = read(FORMS[form])
    assert routes_of(dataset) == ROUTES
    assert (dataset.shape, dataset.timezone) == ("gps", "Europe/Lisbon")
    assert dataset.object_ids.tolist() == ["cab1", "cab2"]


@pytest.mark.parametrize("lat", [0.5, 41.15, 69.6])
@pytest.mark.parametrize("size_m", [100, 500])
def test_cells_are_square_and_sized_in_metres(read, lat, size_m):
    metres = range(0, 5000, 20)
    north = [(19.0, lat + each / 111_200) for each in metres]
    east = [(19.1 + each / 111_200 / math.cos(math.radians(lat)), lat) for each in metres]
    dataset, _ = read(gps(gps_rows("a", north) + gps_rows("b", east)), cell_size_m=size_m)
    assert dataset.trajectories.lengths.tolist() == pytest.approx([5000 / size_m + 0.5] * 2, abs=1.5)


@pytest.mark.parametrize(("lon", "lat"), [(-8.6, 41), (-122.4, 38), (116.4, 40), (151.2, -34)])
@pytest.mark.parametrize("size_m", [200, 1000])
def test_a_cell_across_a_whole_degree_of_latitude_is_one_place(lon, lat, size_m):
    lons, lats = np.meshgrid(lon + np.arange(0, 3, 0.0005), [lat - 1e-7, lat + 1e-7])
    south, north = Grid(size_m).keys(lons, lats)
    assert south.tolist() == north.tolist()


def test_a_cell_is_drawn_at_the_mean_of_its_points(read):
    dataset, _ = read(gps(gps_rows("a") + gps_rows("b", drive(lon=-8.61052))))
    assert routes_of(dataset) == [drive(lon=-8.61051)] * 2


@pytest.mark.parametrize(
    ("point", "reason"),
    [
        ((0, 0), "zero or impossible coordinates"),
        ((-8.6, 141.0), "zero or impossible coordinates"),
        (("", 41.15), "missing or unreadable coordinates"),
        (("lost", "lost"), "missing or unreadable coordinates"),
        ((-7.5, 41.15), "GPS jump"),
    ],
)
@pytest.mark.parametrize("at", [0, 3, 6])
def test_a_bad_point_is_dropped_and_the_trip_goes_on(read, point, reason, at):
    dataset, report = read(gps(gps_rows(points=[*drive()[:at], point, *drive()[at:]])))
    assert (routes_of(dataset), report.dropped) == ([drive()], {reason: 1})


def test_only_occupied_trips_are_kept_unless_asked(read):
    flags = "1 1 1 0 0 0 1 1 1".split()  # noqa: SIM905
    rows = [(*row, flag) for row, flag in zip(gps_rows(points=drive(9)), flags, strict=True)]
    text = gps(rows, "taxi,time,lon,lat,occupied")
    dataset, report = read(text)
    assert (routes_of(dataset), report.dropped) == ([drive(9)[:3], drive(9)[6:]], {"not occupied": 3})
    assert read(text, keep_unoccupied=True)[0].trajectories.lengths.tolist() == [3, 3, 3]
    assert read(text, columns=Columns(occupancy=NO_COLUMN))[0].trajectories.lengths.tolist() == [9]


def test_one_file_a_cab_with_no_header_and_the_newest_row_first(read):
    route = drive(8, -122.4105, 37.7505)
    rows = [(lat, lon, int(step > 1), unix(START) + 60 * step) for step, (lon, lat) in enumerate(route)]
    trace = lines_of(rows[::-1], separator=" ")
    index = '<cab id="one" updates="8"/>\n<cab id="two" updates="8"/>\n'
    dataset, report = read({"cabs/_cabs.txt": index, "cabs/new_one.txt": trace, "cabs/new_two.txt": trace})
    assert routes_of(dataset) == [route[2:]] * 2
    assert dataset.object_ids.tolist() == ["new_one", "new_two"]
    assert (dataset.timezone, list(report.skipped_files)) == ("America/Los_Angeles", ["cabs/_cabs.txt"])


def test_swapped_columns_get_a_warning_and_can_be_swapped_back(read):
    text = gps(POINTS, "taxi,time,lat,lon")
    assert "--swap-coordinates" in read(text)[1].warnings[0]
    dataset, report = read(text, swap_coordinates=True)
    assert (routes_of(dataset), report.warnings) == (ROUTES, ())


def test_a_latitude_past_the_pole_is_swapped_without_asking(read):
    route = drive(lon=117.0105, lat=36.6505)
    assert routes_of(read(gps(gps_rows(points=route), "taxi,time,lat,lon"))[0]) == [route]


def test_gcj02_coordinates_are_moved_to_wgs84(read):
    # The pair for Shanghai in the test data of the eviltransform library.
    table = camera_table(cameras=dict.fromkeys(CAMERAS, (121.531541859215, 31.17530398364597)))
    places = read(passages(), locations=table, gcj02=True)[0].locations
    assert (places.lon[0], places.lat[0]) == pytest.approx((121.5272106, 31.1774276), abs=1e-6)


@pytest.mark.parametrize("origin", [(532_000, 4_556_000), (-1250, -1250)])
def test_coordinates_in_metres_are_refused(read, origin):
    points = [(origin[0] + 500.5 * step, origin[1] + 500.5 * step) for step in range(6)]
    with pytest.raises(TralfmError, match="metres"):
        read(gps(gps_rows(points=points), "taxi,time,x,y"))


def test_unreadable_coordinates_do_not_pass_for_places(read):
    with pytest.raises(TralfmError, match="unreadable coordinates: 12"):
        read(spelled("taxi,time,lon,lat", lambda x, y: (f"about {x}", f"about {y}")))


def places_of(dataset):
    places = dataset.locations
    return {places.ids[at]: (places.lon[at], places.lat[at]) for at in places.placed.nonzero()[0]}


@pytest.mark.parametrize(
    "table",
    [
        camera_table(),
        camera_table("编号,经度,纬度").encode("gb18030"),
        camera_table(None),
        camera_table().replace(",", ";").replace(".", ","),
        lines_of([(f'"{y}, {x}"', key) for key, (x, y) in CAMERAS.items()], "position,ref"),
    ],
    ids=["clean", "chinese", "no header", "decimal commas", "one column"],
)
def test_a_location_table_places_the_cameras(read, table):
    assert places_of(read(passages(), locations=table)[0]) == CAMERAS


def test_a_location_table_among_the_files_is_used(read):
    table = lines_of([(key, f"Bridge {key}", *place) for key, place in CAMERAS.items()], "id,name,lon,lat")
    dataset, _ = read({"in/cameras.csv": table, "in/records.csv": passages()})
    assert places_of(dataset) == CAMERAS
    assert dataset.locations.names[0] == "Bridge C1"


def test_coordinates_in_the_rows_place_the_cameras_despite_a_stray_one(read):
    rows = [(*row, *CAMERAS[row[1]]) for row in ROWS]
    rows[1] = (*ROWS[1], 118.5, 36.0)
    dataset, _ = read(lines_of(rows, "plate,camera,time,lon,lat"), timezone="UTC")
    assert (dataset.shape, places_of(dataset), trips_of(dataset)) == ("passages", CAMERAS, TRIPS)


def test_lacking_and_extra_locations_are_reported_and_no_record_is_lost(read):
    listed = {key: place for key, place in CAMERAS.items() if key != "C2"}
    dataset, report = read(passages(), locations=camera_table(cameras=listed | {"C9": (117.2, 36.7)}))
    assert (places_of(dataset), report.dropped) == (listed, {})
    assert "lacks 1 of the 5 locations: C2" in report.notes[0]
    assert "1 extra, which no record uses: C9" in report.notes[1]


def test_a_doubtful_encoding_of_the_location_table_gets_a_warning(read):
    table = lines_of([(key, "Мост", *place) for key, place in CAMERAS.items()], "id,name,lon,lat")
    assert "--encoding" in read(passages(), locations=table.encode("cp1251"))[1].warnings[0]


def test_a_location_table_with_other_ids_gets_a_warning(read):
    assert "lacks 5 of the 5" in read(passages(), locations=camera_table().replace("C", "C0"))[1].warnings[0]


@pytest.mark.parametrize(
    ("table", "cause"),
    [("", "location table cannot be used"), ("camera,lanes\nC1,2\nC2,3\n", "no longitude")],
)
def test_a_useless_location_table_is_refused(read, table, cause):
    with pytest.raises(TralfmError, match=cause):
        read(passages(), locations=table)


def by_vehicle(rows, header="camera,time,lon,lat"):
    """A file for each vehicle."""
    return {
        f"in/{vehicle}.csv": lines_of(
            [(*row[1:], *CAMERAS[row[1]]) for row in rows if row[0] == vehicle], header
        )
        for vehicle in {row[0] for row in rows}
    }


def test_a_vehicles_file_in_which_no_camera_repeats_is_no_location_table(read):
    dataset, report = read(by_vehicle(ROWS), timezone="UTC")
    assert (trips_of(dataset), report.records_read) == (TRIPS, len(ROWS))


def test_nor_is_it_where_no_file_has_a_repeat(read):
    files = by_vehicle(ROWS[:4] + ROWS[-3:]) | {"in/owners.csv": "plate,colour\n007,red\n"}
    assert trips_of(read(files, timezone="UTC")[0]) == [TRIPS[0], TRIPS[-1]]


def test_nor_is_it_under_another_header(read):
    _, report = read(by_vehicle(ROWS[:-3]) | by_vehicle(ROWS[-3:], "site,timestamp,x,y"))
    assert list(report.skipped_files) == ["in/XY34ZZZ.csv"]
    assert "look like records were skipped" in " ".join(report.warnings)


def test_a_location_table_may_say_when_each_camera_was_put_up(read):
    table = lines_of([(key, START, *place) for key, place in CAMERAS.items()], "camera,installed,lon,lat")
    dataset, report = read({"in/cameras.csv": table, "in/records.csv": passages()}, timezone="UTC")
    assert (places_of(dataset), trips_of(dataset)) == (CAMERAS, TRIPS)
    assert "in/cameras.csv was taken as a location table" in " ".join(report.warnings)
