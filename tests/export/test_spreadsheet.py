import csv
import io

import pandas as pd
import pytest

from tralfm_core.export.spreadsheet import csv_bytes


def cells(table):
    return list(csv.reader(io.StringIO(csv_bytes(table).decode("utf-8-sig"), newline="")))


def written(text):
    return cells(pd.DataFrame({"id": [text]}))[1][0]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "＝1"])
def test_a_formula_is_made_text_in_cells_and_in_headers(text):
    assert cells(pd.DataFrame({text: [text]})) == [["'" + text], ["'" + text]]


@pytest.mark.parametrize("text", ["007", "123456789012345678", "1E5", "3-4", "1.10", "12:30", "MAR1", "TRUE"])
def test_what_excel_would_convert_stays_text(text):
    assert written(text) == "\t" + text


@pytest.mark.parametrize("text", ["20000589", "京A12345", 'a "b", c\nd', "Ring Road", "C001", "a=b"])
def test_other_text_is_written_as_it_is(text):
    assert written(text) == text


def test_excel_is_told_the_encoding_and_numbers_stay_numbers():
    table = pd.DataFrame({"pmi": [-0.5, None], "name": ["é", None]})
    assert csv_bytes(table).startswith(b"\xef\xbb\xbf")
    assert cells(table)[1:] == [["-0.5", "é"], ["", ""]]
