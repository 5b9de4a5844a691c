"""Spreadsheets, Parquet, DataFrames, archives and folders, and the limits on them."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from decimal import Decimal
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

from tests.ingest.samples import (
    CAMERAS,
    ROWS,
    START,
    TRIPS,
    drive,
    gps,
    gps_rows,
    lines_of,
    passage_frame,
    passages,
    routes_of,
    trips_of,
    unix,
    write,
    zipped,
)
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportOptions, estimate_import_bytes, limits, preview, read_dataset

CLEAN = passages().encode()


def workbook(**sheets):
    import openpyxl

    book, held = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(held)
    return held.getvalue()


def tarred(name, content, link=None):
    held = io.BytesIO()
    with tarfile.open(fileobj=held, mode="w:gz") as archive:
        member = tarfile.TarInfo(name)
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
        if link:
            member = tarfile.TarInfo("link.csv")
            member.type, member.linkname = tarfile.SYMTYPE, str(link)
            archive.addfile(member)
    return held.getvalue()


CONTAINERS = {
    "gzip": lambda: {"a.csv.gz": gzip.compress(CLEAN)},
    "gzip named csv": lambda: {"a.csv": gzip.compress(CLEAN)},
    "bzip2": lambda: {"a.csv.bz2": bz2.compress(CLEAN, 1)},
    "xz": lambda: {"a.csv.xz": lzma.compress(CLEAN, preset=0)},
    "tar": lambda: {"a.tgz": tarred("a.csv", CLEAN)},
    "zip in a zip": lambda: {"a.zip": zipped({"b.zip": zipped({"c/d.csv.gz": gzip.compress(CLEAN)})})},
    "parquet": lambda: {"a.parquet": passage_frame().astype({"camera": "category"}).to_parquet()},
    "parquet in a zip": lambda: {"a.zip": zipped({"a.parquet": passage_frame().to_parquet()})},
    "xlsx": lambda: {"a.xlsx": workbook(a=[["Report"], [], ["Plate", "Site", "Time"], *ROWS, ["Total", 21]])},
    "xlsx with date and time": lambda: {
        "a.xlsx": workbook(
            a=[["Plate", "Site", "Date", "Time"], *[(*r[:2], r[2].date(), r[2].time()) for r in ROWS]]
        )
    },
    "files with other headers": lambda: {
        "in/a.csv": passages(rows=ROWS[:9]),
        "in/b.tsv": lines_of([row[::-1] for row in ROWS[9:]], "过车时间,卡口,车牌号", "\t").encode("gb18030"),
    },
    "pieces of one file": lambda: {
        "xaa": lines_of([(b, a, c) for a, b, c in ROWS[:18]], "site,plate,time"),
        "xab": lines_of([(b, a, c) for a, b, c in ROWS[18:]]),
    },
}


@pytest.mark.parametrize("form", CONTAINERS)
def test_each_container_gives_the_same_trips(read, form):
    dataset, report = read(CONTAINERS[form]())
    assert (trips_of(dataset), report.dropped) == (TRIPS, {})


def test_every_sheet_is_read_and_one_may_list_the_cameras(read):
    header = ["plate", "camera", "time"]
    cameras = [["camera", "lon", "lat"], *[(key, *place) for key, place in CAMERAS.items()]]
    book = workbook(one=[header, *ROWS[:9]], two=[header, *ROWS[9:]], cameras=cameras, notes=[["Ask us"]])
    dataset, _ = read({"a.xlsx": book}, timezone="UTC")
    assert trips_of(dataset) == TRIPS
    assert dataset.locations.placed.all()


def test_a_dataframe_is_read_and_left_as_it_was():
    frame = passage_frame().set_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo")
    before = frame.copy()
    assert trips_of(read_dataset(frame)[0]) == TRIPS
    pd.testing.assert_frame_equal(frame, before)


def test_numbers_in_a_dataframe_become_ids_without_a_point():
    frame = pd.DataFrame(
        {"taxi": [2e10] * 3 + [None], "site": [1, 2, 3, 4], "time": [r[2] for r in ROWS[:4]]}
    )
    assert trips_of(read_dataset(frame)[0])[0][:2] == ("20000000000", ["1", "2", "3"])


def test_files_that_are_not_data_are_skipped_and_listed(read):
    others = {
        "in/empty.csv": "",
        "in/header.csv": "vehicle,camera,time\n",
        "in/README.md": "# The export\n\nHere it is, as promised.\nAsk if anything is unclear.\n",
        "in/photo.png": b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
        "in/map.geojson": '{"features":[' + "1," * limits.MAX_LINE_MB * limits.MB + "1]}",
        "in/__MACOSX/._a.csv": CLEAN,
        "in/owners.csv": "plate,colour\n007,red\n",
    }
    dataset, report = read(others | {"in/a.csv": CLEAN})
    assert (trips_of(dataset), report.dropped) == (TRIPS, {})
    assert set(report.skipped_files) == set(others)


def test_files_of_two_shapes_are_refused(read):
    with pytest.raises(TralfmError, match=r"mix passage records \(a.csv\) and GPS points \(b.csv\)"):
        read({"a.csv": CLEAN, "b.csv": gps(gps_rows())})


def tracks(names):
    """Two days of two vehicles, with no vehicle column."""
    return {
        f"in/{names.format(cab=cab, day=day)}": gps(
            [row[1:] for row in gps_rows(points=drive(lon=lon), start=START.replace(day=day))], "time,lon,lat"
        )
        for cab, lon in (("cab7", -8.6105), ("cab8", -8.6005))
        for day in (14, 15)
    }


@pytest.mark.parametrize(
    "names",
    [
        "2024-03-{day}/{cab}.csv",
        "{cab}/2024-03-{day}.csv",
        "{cab}_202403{day}.csv",
        "{cab}/202403{day}/gps.txt",
    ],
)
def test_the_vehicle_is_the_part_of_the_path_that_is_no_date(read, names):
    dataset, report = read(tracks(names))
    assert [by for by, *_ in trips_of(dataset)] == ["cab7", "cab7", "cab8", "cab8"]
    assert routes_of(dataset) == [drive()] * 2 + [drive(lon=-8.6005)] * 2
    assert report.warnings == ()


@pytest.mark.parametrize("names", ["{cab}/2024-03-{day}.csv", "{cab}/202403{day}/gps.txt"])
def test_files_given_one_by_one_keep_their_folders(tmp_path, monkeypatch, names):
    write(tmp_path, tracks(names))
    monkeypatch.chdir(tmp_path / "in" / "cab7")
    files = [*Path().rglob("*.*"), *(tmp_path / "in" / "cab8").rglob("*.*")]
    dataset, report = read_dataset(files)
    assert ([by for by, *_ in trips_of(dataset)], report.warnings) == (["cab7", "cab7", "cab8", "cab8"], ())


def track_sheet(lon=-8.6105, day=14):
    rows = gps_rows(points=drive(lon=lon), start=START.replace(day=day))
    return [["time", "lon", "lat"], *(row[1:] for row in rows)]


def test_each_sheet_of_a_lone_workbook_is_a_vehicle(read):
    dataset, report = read({"fleet.xlsx": workbook(cab7=track_sheet(), cab8=track_sheet(-8.6005))})
    assert (list(dataset.object_ids), routes_of(dataset)) == (["cab7", "cab8"], [drive(), drive(lon=-8.6005)])
    assert "the sheet name was taken as the vehicle" in " ".join(report.warnings)


def test_sheets_named_by_day_are_one_vehicle(read):
    dataset, report = read({"cab7.xlsx": workbook(**{f"2024-03-{n}": track_sheet(day=n) for n in (14, 15)})})
    assert (list(dataset.object_ids), report.warnings) == (["cab7"], ())


def test_sheets_that_are_merged_under_their_workbooks_name_get_a_warning(read):
    book = workbook(one=track_sheet(), two=track_sheet(day=15))
    dataset, report = read({"cab7.xlsx": book, "cab8.xlsx": book})
    assert list(dataset.object_ids) == ["cab7", "cab8"]
    assert "sheets of a workbook were taken as one vehicle" in " ".join(report.warnings)


def test_files_of_one_name_in_different_folders_get_a_warning(read):
    assert "taken as one vehicle" in " ".join(read(tracks("{cab}/part{day}.csv"))[1].warnings)


def test_daily_files_without_a_vehicle_column_are_refused(read):
    text = lines_of([row[1:] for row in ROWS], "camera,time")
    with pytest.raises(TralfmError, match="no vehicle column"):
        read({"export_2024-03-14.csv": text, "export_2024-03-15.csv": text})


def test_archive_members_never_reach_the_disk(read, tmp_path, monkeypatch):
    inner = tmp_path / "a" / "b"
    inner.mkdir(parents=True)
    monkeypatch.chdir(inner)
    names = ["../up.csv", str(tmp_path / "absolute.csv"), "..\\..\\back.csv"]
    dataset, report = read({"a/b/in.zip": zipped(dict.fromkeys(names, CLEAN))})
    assert (trips_of(dataset), report.dropped) == (TRIPS, {"exact duplicate": 42})
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [inner / "in.zip"]


def test_a_link_in_an_archive_is_not_followed(read, tmp_path):
    (outside,) = write(tmp_path, {"outside.csv": CLEAN.replace(b"007", b"private")})
    assert trips_of(read({"a.tgz": tarred("a.csv", CLEAN, link=outside)})[0]) == TRIPS


@pytest.mark.parametrize("form", ["gzip", "zip in a zip", "parquet", "xlsx", "tar"])
def test_a_file_that_is_cut_short_is_refused(read, form):
    ((name, content),) = CONTAINERS[form]().items()
    with pytest.raises(TralfmError, match="damaged"):
        read({name: content[: len(content) // 2]})


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(TralfmError, match=r"gone\.csv does not exist"):
        read_dataset([tmp_path / "gone.csv"])


def test_archives_nested_too_deep_are_refused(read):
    content = CLEAN
    for _ in range(limits.MAX_NESTING):
        content = zipped({"inner": content})
    assert trips_of(read(content)[0]) == TRIPS
    with pytest.raises(TralfmError, match="archives deep"):
        read(zipped({"inner": content}))


def test_a_zip_over_the_limit_is_refused_by_its_directory_alone(tmp_path):
    held = io.BytesIO()
    with zipfile.ZipFile(held, "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.infolist()[0].file_size = limits.MAX_UNPACKED_MB * limits.MB + 1
    assert "over the limit of 16,384 MB" in preview(write(tmp_path, held.getvalue())).problem


def test_a_gzip_file_over_the_limit_is_refused_by_its_start(tmp_path):
    ten_mb = gzip.compress(b"van,C1,2024-03-14 08:00:00\n" * 400_000)
    assert "over the limit of 16,384 MB" in preview(write(tmp_path, ten_mb * 2500)).problem


@pytest.mark.parametrize("before", [0, 30_000])
def test_a_line_over_the_limit_is_refused(read, before):
    with pytest.raises(TralfmError, match="line of over 2 MB"):
        read(
            CLEAN + b"van,C1,2024-03-14 08:00:00\n" * before + b'"' + b"x" * (2 * limits.MB + 1) + b'",a,b\n'
        )


def test_too_many_files_are_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILES", 3)
    with pytest.raises(TralfmError, match="over 3 files"):
        read(zipped(dict.fromkeys("abc", CLEAN)))


def test_the_memory_estimate_goes_by_the_unpacked_size(tmp_path):
    text = CLEAN * 2000
    small, plain, packed = (
        estimate_import_bytes(write(tmp_path, content)) for content in (CLEAN, text, zipped({"a.csv": text}))
    )
    assert plain == packed > small + len(text)


def test_progress_rises_to_one_and_can_stop_the_import(tmp_path):
    files, shares = write(tmp_path, {"a.csv": CLEAN, "b.csv": CLEAN}), []
    read_dataset(files, ImportOptions(), progress=lambda stage, share: shares.append(share))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)

    def stop(stage, share):
        if share > 0.1:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        read_dataset(files, progress=stop)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, partial(lzma.compress, preset=0)])
def test_a_small_compressed_file_is_measured_too(tmp_path, compress):
    text = b"van,C1,2024-03-14 08:00:00\n" * 30_000
    small, packed = (estimate_import_bytes(write(tmp_path, each)) for each in (CLEAN, compress(text) * 40))
    assert packed - small > 40 * len(text)


def test_a_file_that_outgrows_its_estimate_stops_when_the_memory_is_used_up(read, monkeypatch):
    monkeypatch.setenv("TRALFM_MEMORY_GB", "0.02")
    with pytest.raises(TralfmError, match="TRALFM_MEMORY_GB allows 20 MB"):
        read(gzip.compress(CLEAN) + gzip.compress(b"van,C1,2024-03-14 08:00:00\n" * 40_000) * 50)


def test_the_zone_of_a_parquet_column_is_the_citys(read):
    frame = passage_frame()
    frame["time"] = frame["time"].dt.tz_localize("Europe/Lisbon")  # in winter, and so written with a Z
    dataset, _ = read({"a.parquet": frame.to_parquet()})
    assert (trips_of(dataset), dataset.timezone) == (TRIPS, "Europe/Lisbon")


def test_parquet_decimals_have_their_value_whatever_the_scale(read):
    rows = [(by, unix(at), x, y, 1) for by in (0, 420) for _, at, x, y in gps_rows()]
    columns = {
        name: pa.array([Decimal(str(each)) for each in column], pa.decimal128(38, 10))
        for name, column in zip(
            ["taxi", "time", "lon", "lat", "occupied"], zip(*rows, strict=True), strict=True
        )
    }
    dataset, _ = read({"a.parquet": pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype).to_parquet()})
    assert (list(dataset.object_ids), routes_of(dataset)) == (["0", "420"], [drive()] * 2)
    assert dataset.trajectories.times_s[0] == unix(START)


@pytest.mark.parametrize("keys", [["vehicle"], ["camera", "vehicle"], ["year", "month", "day"]])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_hive_partitions_are_columns(tmp_path, keys, one_by_one):
    frame = passage_frame().replace("XY34ZZZ", "XY34 Z/Z")
    if "day" in keys:
        at = frame["time"].dt
        frame = frame.assign(year=at.year, month=at.month, day=at.day, time=at.time)
    frame.to_parquet(tmp_path / "in", partition_cols=keys)
    dataset, report = read_dataset(sorted(tmp_path.rglob("*.parquet")) if one_by_one else [tmp_path / "in"])
    assert (trips_of(dataset), report.warnings) == ([*TRIPS[:-1], ("XY34 Z/Z", *TRIPS[-1][1:])], ())
