"""Columns of text as ids, numbers and flags. Work is done once for each distinct value where it can be."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.ingest.values.vocabulary import OCCUPIED, PLACEHOLDER_PHRASE, PLACEHOLDERS, VACANT

Text: TypeAlias = pa.Array | pa.ChunkedArray
MISSING = -1
_SPACES = "\0 \t\n\r\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"

_SEXAGESIMAL = (
    r"^(?P<before>[-NSEW]?) ?(?P<d>\d+) ?[°o度] ?(?P<m>\d+(?:\.\d+)?) ?['′’分] ?"
    r"""(?:(?P<s>\d+(?:\.\d+)?) ?["”'′秒]*)? ?(?P<after>[NSEW]?)$"""
)


@dataclass(frozen=True)
class Ids:
    codes: NDArray[np.int32]  # (N,) into `ids`, or MISSING
    ids: NDArray[np.object_]  # sorted


def distinct(column: Text) -> tuple[pa.Array, NDArray[np.int32]]:
    """The different values, and (N,) which of them each cell holds."""
    encoded = pc.dictionary_encode(column)
    chunks = encoded.chunks if isinstance(encoded, pa.ChunkedArray) else [encoded]
    if not chunks:
        return pa.array([], pa.string()), np.zeros(0, np.int32)
    return chunks[-1].dictionary, np.concatenate([chunk.indices.to_numpy() for chunk in chunks])


def raw_bytes(text: pa.Array) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """Arrow's own buffers, without a copy: cell i is bytes `offsets[i]:offsets[i + 1]`."""
    _, offsets, data = text.buffers()
    return np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int32)[text.offset :][
        : len(text) + 1
    ]


def first_bytes(column: pa.ChunkedArray) -> NDArray[np.uint8]:
    """(N,) the first byte of each cell, or 0 for an empty one."""
    parts = [np.zeros(0, np.uint8)]
    for data, offsets in map(raw_bytes, filter(len, column.chunks)):
        firsts = data.take(offsets[:-1], mode="clip") if len(data) else np.uint8(0)
        parts.append(firsts * (offsets[1:] > offsets[:-1]))
    return np.concatenate(parts)


def trimmed(column: Text) -> Text:
    return pc.utf8_trim(column, _SPACES)


def is_blank(column: Text) -> bool:
    return not pc.max(pc.binary_length(column)).as_py()


def as_mask(flags: Text) -> NDArray[np.bool_]:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def placeholder_mask(values: Text, extra: Sequence[str]) -> NDArray[np.bool_]:
    """Which of these trimmed values stand for "not known"."""
    words = pc.utf8_lower(pa.array([*PLACEHOLDERS, *(word.strip() for word in extra)]))
    blank = pc.match_substring_regex(values, rf"(?i)^([\p{{P}}\p{{Z}}\p{{Sm}}]*|{PLACEHOLDER_PHRASE})$")
    return as_mask(pc.or_(pc.is_in(pc.utf8_lower(values), words), blank))


def read_ids(column: Text, placeholders: Sequence[str]) -> Ids:
    values, codes = distinct(column)
    # Spreadsheets keep the zeros of 007 by writing ="007".
    values = pc.replace_substring_regex(trimmed(values), r'^="(.*)"$', r"\1")
    values = pc.utf8_normalize(pc.replace_substring(values, "\xa0", " "), "NFC")
    known = ~placeholder_mask(values, placeholders)
    # A column of whole numbers with one empty cell leaves pandas as 12.0, 13.0.
    if pc.all(pc.match_substring_regex(values.filter(known), r"^-?\d+(\.0)?$")).as_py():
        values = pc.replace_substring_regex(values, r"\.0$", "")
        known &= ~placeholder_mask(values, placeholders)
    ids = pc.unique(values.filter(known)).sort()
    code_of_value = pc.index_in(values, ids).fill_null(MISSING).to_numpy()
    return Ids(code_of_value[codes], ids.to_numpy(zero_copy_only=False))


def read_numbers(column: Text) -> NDArray[np.float64]:
    """NaN where a cell is no number. Takes decimal commas, thousands marks, 8.61°W and 8°36'36"W."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return np.concatenate([np.zeros(0), *map(_numbers, chunks)])


def _numbers(text: pa.Array) -> NDArray[np.float64]:
    with suppress(pa.ArrowInvalid):
        return text.cast(pa.float64()).to_numpy()
    text = pc.replace_substring(trimmed(text), ",", ".")
    plain = pc.match_substring_regex(text, r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$")
    numbers = pc.if_else(plain, text, "nan").cast(pa.float64()).to_numpy().copy()
    rest = np.flatnonzero(~as_mask(plain))
    if len(rest):
        text = pc.utf8_normalize(text.take(rest), "NFKC")
        text = pc.replace_substring_regex(text, r"^[−–](.*)|^\((.*)\)$|(.*\d)-$", r"-\1\2\3")
        sexagesimal = pc.extract_regex(text, _SEXAGESIMAL)
        text = pc.replace_substring_regex(text, r"^([\d.]+)\s*°?\s*[SW]$|^[SW]\s*([\d.]+)°?$", r"-\1\2")
        text = pc.replace_substring_regex(text, r"^[NE']\s*|\s*°?\s*[NE]?$", "")
        grouped = pc.match_substring_regex(text, r"^\d{1,3}([. '’\x{a0}\x{202f}]\d{3}){3,}(\.0{1,2})?$")
        text = pc.if_else(grouped, pc.replace_substring_regex(text, r"\.0{1,2}$|\D", ""), text)
        plain = pc.match_substring_regex(text, r"^-?\d+\.?\d*$")
        numbers[rest] = pc.if_else(plain, text, "nan").cast(pa.float64()).to_numpy()
        numbers[rest[as_mask(sexagesimal.is_valid())]] = _degrees(sexagesimal.drop_null())
    return numbers


def _degrees(parts: pa.StructArray) -> NDArray[np.float64]:
    degrees, minutes, seconds = (
        pc.ascii_lpad(parts.field(name), 1, "0").cast(pa.float64()).to_numpy() for name in "dms"
    )
    sides = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "")
    signs = np.where(as_mask(pc.match_substring_regex(sides, "[-SW]")), -1, 1)
    return np.where(
        (minutes < 60) & (seconds <= 60), signs * (degrees + minutes / 60 + seconds / 3600), np.nan
    )


def read_occupancy(column: Text) -> NDArray[np.int8]:
    """1, 0 or MISSING. A number of passengers counts as occupied."""
    values, codes = distinct(column)
    values = pc.utf8_lower(trimmed(values))
    numbers = read_numbers(values)
    occupied = as_mask(pc.is_in(values, pa.array(OCCUPIED))) | (numbers >= 1)
    vacant = as_mask(pc.is_in(values, pa.array(VACANT))) | (numbers == 0)
    return np.select([occupied, vacant], [1, 0], MISSING).astype(np.int8)[codes]
