"""Tables as CSV that Excel opens with every text as it was typed."""

import codecs
import io
from collections.abc import Iterable
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
from pyarrow import csv

_FORMULA = r"\s*[=+\-@＝＋－＠]|[\t\r]"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What Excel would turn into a number, a date or a truth value: 007, 1E5, 3-4, MAR1 and the like.
_CONVERTED = rf"(?i)[$€£(.]*\d[\d\s.,:/%)eap+\-]*m?|\d*[ \-]?{_MONTH}[ \-]?\d+|\d+[ \-]?{_MONTH}|true|false"
_HARMLESS = r"0|[1-9]\d{0,10}"  # shown the same as a number


def guarded(texts: pd.Series) -> pd.Series:
    """An apostrophe goes before a would-be formula, and an unseen tab before a would-be number."""
    texts = texts.astype("str")
    formula = texts.str.match(_FORMULA, na=False)
    converted = texts.str.fullmatch(_CONVERTED, na=False) & ~texts.str.fullmatch(_HARMLESS, na=False)
    return texts.mask(converted, "\t" + texts).mask(formula, "'" + texts)


def write_csv(file: BinaryIO, parts: Iterable[pd.DataFrame]) -> None:
    """The parts are one table, in order. The byte-order mark tells Excel that it is UTF-8."""
    file.write(codecs.BOM_UTF8)
    for at, part in enumerate(parts):
        columns = [
            pa.array(guarded(cells) if cells.dtype.kind == "O" else cells) for _, cells in part.items()
        ]
        table = pa.table(columns, names=guarded(pd.Series(part.columns)).tolist())
        csv.write_csv(table, file, csv.WriteOptions(include_header=at == 0))


def csv_bytes(table: pd.DataFrame) -> bytes:
    file = io.BytesIO()
    write_csv(file, [table])
    return file.getvalue()
