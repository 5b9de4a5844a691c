"""An untidy text file gives the same dataset as its clean twin."""

import pytest

from tests.ingest.samples import ROWS, TRIPS, lines_of, passage_frame, passages, trips_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns, threads
from tralfm_core.ingest.formats import text_table

CLEAN = passages()
HEADER, *LINES = CLEAN.splitlines(keepends=True)
BODY = "".join(LINES)

UNTIDY = {
    "clean": CLEAN,
    "tabs": passages(separator="\t"),
    "semicolons": passages(separator=";"),
    "bars": passages(separator=" | "),
    "single spaces": passages(separator=" "),
    "aligned columns": "".join(
        f"{a:<22}{b:<9}{c}\n" for a, b, c in (x.split(",") for x in CLEAN.splitlines())
    ),
    "printed by pandas": passage_frame().to_string(),
    "row numbers": passage_frame().to_csv(),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "title rows": "Traffic report\nExported 2024-03-20 10:00, by the control room\n\n" + CLEAN,
    "padded title rows": "Traffic report,,\n,,\n" + CLEAN,
    "separator hint": "sep=;\n" + passages(separator=";"),
    "comments": "# cameras, north side\n" + HEADER + "# day one\n" + BODY,
    "blank rows": HEADER + "\n" + "".join(line + ",,\n" for line in LINES),
    "repeated headers": HEADER + "".join(LINES[:5]) + "\ufeff" + HEADER.upper() + "".join(LINES[5:]),
    "footer": CLEAN + "\nTotal,21,\nPrinted by the control room\n",
    "database output": HEADER.replace(",", " | ")
    + "----+----+----\n"
    + BODY.replace(",", " | ")
    + "(21 rows)\n",
    "code fence": f"```\n{CLEAN}```\n",
    "no header": BODY,
    "no header, time first": lines_of([row[::-1] for row in ROWS]),
    "all quoted": lines_of([[f'"{cell}"' for cell in line.split(",")] for line in CLEAN.splitlines()]),
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "spaces around cells": passages(separator=" , ").replace("007", "\xa0007", 2),
    "padded with zero bytes": CLEAN.replace("007", "007\0\0", 2),
    "ids kept by formula": CLEAN.replace("007", '="007"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "a remark over two lines": "vehicle,camera,time,remark\n" + BODY.replace("\n", ',"wet,\nslow"\n'),
    "a stray quote": "vehicle,camera,time,remark\n" + BODY.replace("\n", ",x\n").replace(",x", ',"x', 1),
    "inch marks": "vehicle,camera,time,remark\n" + BODY.replace("\n", ',wheels of 17"\n'),
    "newest first": HEADER + "".join(reversed(LINES)),
}


@pytest.mark.parametrize("form", UNTIDY)
def test_an_untidy_file_gives_the_clean_trips(read, form):
    dataset, report = read(UNTIDY[form])
    assert trips_of(dataset) == TRIPS
    assert report.dropped == {}


@pytest.mark.parametrize(
    "form", ["windows line ends", "old mac line ends", "title rows", "footer", "a remark over two lines"]
)
def test_where_the_blocks_end_makes_no_difference(read, monkeypatch, form):
    monkeypatch.setattr(text_table, "_FOOTER_BYTES", 64)
    monkeypatch.setattr(threads, "_WORTH_THREADS_BYTES", 0)
    monkeypatch.setattr(text_table, "_SMALLEST_HALVED_BYTES", 100)
    for size in (83, 97, 256, 4096):
        monkeypatch.setattr(text_table, "BLOCK_BYTES", size)
        assert trips_of(read(UNTIDY[form])[0]) == TRIPS


@pytest.mark.parametrize(
    ("encoding", "place"),
    [
        ("utf-8", "门架"),
        ("utf-8-sig", "门架"),
        ("utf-16", "门架"),
        ("utf-16-le", "Praça "),
        ("utf-16-be", "Praça "),
        ("gb18030", "门架"),
        ("cp1252", "Estação "),
    ],
)
def test_the_encoding_is_found(read, encoding, place):
    dataset, report = read(CLEAN.replace(",C", f",{place}").encode(encoding))
    assert dataset.locations.ids.tolist() == [f"{place}{number}" for number in range(1, 6)]
    assert report.warnings == ()


def test_the_encoding_is_found_where_the_first_blocks_are_ascii(read, monkeypatch):
    monkeypatch.setattr(text_table, "BLOCK_BYTES", 200)
    dataset, _ = read(CLEAN.replace("XY34ZZZ", "鲁A12345").encode("gb18030"))
    assert dataset.object_ids[-1] == "鲁A12345"


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030"])
@pytest.mark.parametrize("province", "鲁豫京")
def test_plates_whose_bytes_are_valid_in_both_encodings_are_read_right(read, province, encoding):
    dataset, report = read(CLEAN.replace("XY34ZZZ", f"{province}A12345").encode(encoding))
    assert (dataset.object_ids[-1], report.warnings) == (f"{province}A12345", ())


def test_another_code_page_gets_a_warning_and_can_be_chosen(read):
    text = CLEAN.replace(",C", ",Пост ").encode("cp1251")
    assert "--encoding" in read(text)[1].warnings[0]
    dataset, report = read(text, encoding="cp1251")
    assert (dataset.locations.ids[0], report.warnings) == ("Пост 1", ())


def test_one_windows_letter_does_not_spoil_the_few_utf8_ones(read):
    dataset, _ = read(CLEAN.replace(",C5", ",Praça").encode().replace("ç".encode(), b"\xe7", 1))
    assert dataset.locations.ids.tolist() == ["C1", "C2", "C3", "C4", "Praça"]


def test_one_windows_letter_in_a_utf8_file_makes_no_new_id(read):
    head, _, tail = CLEAN.replace(",C", ",Praça ").encode().rpartition("ç".encode())
    dataset, report = read(head + b"\xe7" + tail)
    assert len(dataset.locations) == 5
    assert "not utf-8" in report.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "PLATE, Camera ID ,Pass_Time",
        "LicensePlate,SiteNo,DateTime",
        "taxi id,gantry,timestamp",
        "车牌号,卡口编号,过车时间",
        "车辆编号,收费站/门架编号,记录时间",
        "a,b,c",
    ],
)
def test_columns_are_found_by_their_names_or_values(read, header):
    assert trips_of(read(passages(header))[0]) == TRIPS


def test_without_names_the_vehicle_is_the_column_that_recurs_within_minutes(read):
    rows = [
        (100 + (3 * trip + step) % 17, 7000 + trip % 4, f"2024-03-14 {trip + 5}:{10 + 2 * step}:00")
        for trip in range(12)
        for step in range(4)
    ]
    dataset, report = read(lines_of(rows))
    assert dataset.object_ids.tolist() == ["7000", "7001", "7002", "7003"]
    assert "--object-column" in report.warnings[0]


@pytest.mark.parametrize(
    "name", ["upload_time", "入库时间", "plate_color", "camera_type", "recorder", "order", "lane"]
)
def test_a_column_with_a_misleading_name_is_left_alone(read, name):
    decoy = "2024-03-20 01:00:{:02d}" if name in ("upload_time", "入库时间") else "{}"
    rows = [(decoy.format(at), *row) for at, row in enumerate(ROWS)]
    dataset, report = read(lines_of(rows, f"{name},plate_text,camera_ref,capture_time"))
    assert (trips_of(dataset), report.warnings) == (TRIPS, ())


def test_two_time_columns_get_a_warning_and_either_can_be_chosen(read):
    text = lines_of(
        [(*row[:2], row[2].replace(year=2023), row[2]) for row in ROWS], "plate,site,in_time,out_time"
    )
    assert "--time-column" in read(text)[1].warnings[0]
    dataset, report = read(text, columns=Columns(time="Out_Time"))
    assert (trips_of(dataset), report.warnings) == (TRIPS, ())


def test_columns_can_be_chosen_by_number(read):
    assert trips_of(read(passages("camera,vehicle,time"), columns=Columns("1", "2"))[0]) == TRIPS


def test_a_second_header_in_another_order_is_refused(read):
    with pytest.raises(TralfmError, match="columns in another order"):
        read(CLEAN + lines_of([(b, a, c) for a, b, c in ROWS], "camera,vehicle,time"))


def test_a_row_with_too_many_cells_is_dropped_and_shown(read):
    dataset, report = read(HEADER + "van,Main St, north,2024-03-14 08:00:00\n" + BODY)
    assert trips_of(dataset) == TRIPS
    assert report.examples == {
        "more cells than columns": [{"line": "van,Main St, north,2024-03-14 08:00:00"}]
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "It is empty"),
        ("\n \n", "It is empty"),
        (HEADER, "header but no records"),
        ("<html><p>Sign in</p></html>", "XML or HTML"),
        (bytes(range(256)) * 4, "not CSV"),
        (
            lines_of([row[:2] for row in ROWS], "vehicle,camera"),
            r"no time column.*--time-column.*vehicle, camera",
        ),
        (lines_of([row[1:] for row in ROWS], "camera,time"), r"no vehicle column.*--object-column"),
        (lines_of([row[::2] for row in ROWS], "vehicle,time"), r"no location column.*--location-column"),
        (passages(rows=ROWS[:2]), r"No trajectory is long enough.*lie in 2 locations"),
        (passages(time=lambda at: at.time()), r'such as "07:56:40".*--date-column'),
        (passages(time=lambda at: at.date()), "dates without a time of day"),
    ],
    ids=range(11),
)
def test_bad_input_gets_the_cause_and_the_remedy(read, text, cause):
    with pytest.raises(TralfmError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": Columns(object="owner")}, r'no column "owner".*vehicle, camera, time'),
        ({"timezone": "Lisbon"}, "Did you mean Europe/Lisbon"),
        ({"encoding": "rot13"}, "--encoding"),
        ({"cell_size_m": 0}, "--cell-size"),
        ({"gap_minutes": float("nan")}, "--gap-minutes"),
        ({"sample_trips": 5}, "only from the Porto layout"),
    ],
)
def test_a_bad_option_is_named(read, options, cause):
    with pytest.raises(TralfmError, match=cause):
        read(CLEAN, **options)
