"""A cell far from the table must not make the sheet a rectangle of millions."""

import io
import re
import struct
import zipfile

import openpyxl
import pytest

from tests.ingest.samples import ROWS, TRIPS, trips_of, zipped
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.formats.stray_cells import closed_up


def workbook(*strays, far_rows=0):
    book, held = openpyxl.Workbook(), io.BytesIO()
    for number, row in enumerate([("plate", "camera", "time"), *ROWS], 1):
        for column, value in enumerate(row, 2):
            book.active.cell(number + far_rows * (number > 9), column, value)
    for address in strays:
        book.active[address] = "oops"
    book.save(held)
    return held.getvalue()


@pytest.mark.parametrize("strays", [["Z1048576"], ["XFD1048576"], ["XFD5", "A900000"]])
def test_stray_cells_are_left_out_and_named(read, strays):
    dataset, report = read({"a.xlsx": workbook(*strays)})
    assert (trips_of(dataset), report.dropped) == (TRIPS, {})
    assert strays[-1] in report.notes[0]


def test_the_size_that_a_sheet_states_is_not_believed(read):
    with zipfile.ZipFile(io.BytesIO(workbook("XFD1048576"))) as book:
        parts = {name: re.sub(rb"<dimension[^>]*>", b"", book.read(name)) for name in book.namelist()}
    assert trips_of(read({"a.xlsx": zipped(parts)})[0]) == TRIPS


def test_records_far_below_the_others_are_kept(read):
    assert trips_of(read({"a.xlsx": workbook(far_rows=1_000_000)})[0]) == TRIPS


def test_an_ordinary_workbook_is_left_as_it_is():
    book = io.BytesIO(workbook("F30"))
    assert closed_up(book, "a.xlsx") == (book, [])


def test_cells_scattered_everywhere_are_refused(read):
    diagonal = [f"{openpyxl.utils.get_column_letter(n)}{n}" for n in range(30, 2000)]
    with pytest.raises(TralfmError, match="scattered over 1,992 rows"):
        read({"a.xlsx": workbook(*diagonal)})


def test_a_binary_sheet_with_a_far_cell_is_refused():
    sheet = b"\x81\x01\x00\x94\x01\x10" + struct.pack("<4I", 0, 1_048_575, 0, 25)
    with pytest.raises(TralfmError, match="1,048,576 rows and 26 columns"):
        closed_up(io.BytesIO(zipped({"xl/worksheets/sheet1.bin": sheet})), "a.xlsb")


def test_a_far_cell_in_an_opendocument_sheet_costs_nothing(read):
    def row(*cells, skip=""):
        texts = (
            f'<table:table-cell office:value-type="string"><text:p>{c}</text:p></table:table-cell>'
            for c in cells
        )
        return f"<table:table-row>{skip}{''.join(texts)}</table:table-row>"

    rows = "".join(row(*each) for each in [("plate", "camera", "time"), *ROWS])
    rows += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    rows += row("oops", skip='<table:table-cell table:number-columns-repeated="16000"/>')
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<content><table:table table:name="a">{rows}</table:table></content>',
    }
    assert trips_of(read({"a.ods": zipped(parts)})[0]) == TRIPS
