"""What the names of files add to their rows, and tables that hold no routes."""

from datetime import timedelta

import pytest

from tests.ingest.samples import CAMERAS, ROWS, START, TRIPS, camera_table, lines_of, trips_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns


def by_camera(name="{}.csv", header="plate,time", more=lambda at: ()):
    return {
        f"in/{name.format(camera)}": lines_of(
            [(by, at, *more(n)) for n, (by, place, at) in enumerate(ROWS) if place == camera], header
        )
        for camera in CAMERAS
    }


@pytest.mark.parametrize(
    "files",
    [
        by_camera(),
        by_camera("{}_2024-03-14.csv"),
        by_camera("{}/log.csv"),
        by_camera(header="plate,time,spur", more=lambda at: [at % 3]),
    ],
    ids=["file", "dated file", "folder", "beside a lane"],
)
def test_a_camera_may_be_named_by_its_file_alone(read, files):
    dataset, report = read(files, locations=camera_table(), timezone="UTC")
    assert (trips_of(dataset), dataset.locations.placed.all()) == (TRIPS, True)
    assert len(report.warnings) == 1 and "name was taken as the location" in report.warnings[0]


def test_files_named_by_day_or_by_vehicle_are_no_cameras(read):
    text = lines_of([row[::2] for row in ROWS], "plate,time")
    own = {f"{by}.csv": lines_of([(by, START)], "plate,time") for by in "ab"}
    for files in ({"2024-03-14.csv": text, "2024-03-15.csv": text}, own):
        with pytest.raises(TralfmError, match="no location column"):
            read(files)


def rides(header, minutes=40):
    """Each bike goes on from where it was left."""
    rows = [
        (f"B{bike}", START + timedelta(minutes=minutes * n), f"D{(bike + n) % 5}", f"D{(bike + n + 1) % 5}")
        for bike in range(3)
        for n in range(4)
    ]
    return lines_of(rows, header)


@pytest.mark.parametrize(
    "ends",
    [
        "start station id,end station id",
        "origin,destination",
        "en_station,ex_station",
        "PULocationID,DOLocationID",
        "入口收费站,出口收费站",
    ],
)
def test_an_origin_destination_table_is_named_as_one(read, ends):
    with pytest.raises(TralfmError, match=r"origin-destination table: its 12 rows are trips of 3 vehicles"):
        read(rides(f"bike,time,{ends}"))


def test_so_is_one_of_coordinates_without_vehicles(read):
    text = lines_of(
        [(START, -73.98, 40.75, -73.96, 40.77 + n / 100) for n in range(3)],
        "pickup_datetime,pickup_longitude,pickup_latitude,dropoff_longitude,dropoff_latitude",
    )
    with pytest.raises(TralfmError, match="origin-destination table: its 3 rows"):
        read(text)


def test_links_driven_one_after_another_are_a_route_and_origins_can_be_chosen(read):
    assert len(read(rides("car,time,from_node,to_node", minutes=1))[0].trajectories) == 3
    assert (
        len(read(rides("bike,time,origin,destination"), columns=Columns(location="origin"))[0].trajectories)
        == 3
    )
