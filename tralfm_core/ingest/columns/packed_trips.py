"""A whole trip in one cell, as toll systems export it: "G1#2024-03-14 08:00;G2#2024-03-14 08:05"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tralfm_core.dataset import concatenated_ranges
from tralfm_core.ingest.values.parsing import Text, trimmed

_SURE_SEPARATORS = ("},", "],", ";", "|", "→", "->", "=>", ">", "；", "\n", ",", "，", "、")
_SEPARATORS = (*_SURE_SEPARATORS, "/", "-", " ")  # these may be part of an id
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M\b)?"
_TIMES = (
    rf"(?:\d{{4}}|\d\d?)[-/.]\d\d?[-/.]\d{{1,4}}[T ]{_CLOCK}(?:Z|[-+]\d\d:\d\d)?",
    r"20\d{12}|1\d{9}(?:\d{3})?(?:\.\d+)?",
    _CLOCK,
)
_WRAPPING = " \t\n[](){}\"'"
_LOCATION = r"""^[\s#+@,;|=:_/()'"-]*(?P<id>[^#+@,;|=()'"\t]*?)[\s:_/-]*(?:[#+@,;|=()'"\t].*)?$"""
_KEY = r"""["']?\w+["']:\s*"""  # where the items are JSON objects
_POINT = r"""^[^\d-]*(?P<one>-?\d+\.\d+)[\s,#:_"']+(?P<other>-?\d+\.\d+)"""
_CELLS = 100
_ITEMS = 10


@dataclass(frozen=True)
class Packing:
    """How a cell falls into items, one for each record."""

    separator: str
    time: str | None = None  # the pattern of an item's time, if it has one
    has_places: bool = True  # False for a list of times, which stands beside a list of locations
    axes: tuple[str, ...] = ()  # "lon" and "lat" in their order, where items have those for a location

    @property
    def lacks_dates(self) -> bool:
        return self.time == _CLOCK

    def split(self, cells: Text) -> pa.ListArray:
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        return pc.split_pattern(pc.utf8_trim(cells, _WRAPPING + self.separator[0]), self.separator)

    def read(self, items: pa.Array) -> dict[str, pa.Array]:
        """Text by role. An item with no time in it is given whole as its time, to show up as unreadable."""
        items, found = pc.utf8_trim(trimmed(items), _WRAPPING), {}
        if self.separator == "},":
            items = pc.replace_substring_regex(items, _KEY, "")
        if self.time is not None:
            parts = pc.extract_regex(items, _around(self.time))
            found["time"] = pc.coalesce(pc.struct_field(parts, "time"), items)
            rest = (pc.struct_field(parts, side).fill_null("") for side in ("before", "after"))
            items = pc.binary_join_element_wise(*rest, "#")
        if self.axes:
            point = pc.extract_regex(items, _POINT)
            return found | {
                axis: pc.struct_field(point, at).fill_null("") for at, axis in enumerate(self.axes)
            }
        if self.time is not None:
            items = pc.struct_field(pc.extract_regex(items, _LOCATION), "id").fill_null("")
        return found | {"location": items}


def _around(time: str) -> str:
    return rf"^(?P<before>(?:.*?[^\d.])??)(?P<time>{time})(?P<after>(?:[^\d:].*)?)$"


def chosen_packing(cells: Sequence[str]) -> Packing:
    """For a column that is known to hold trips, however short they are."""
    found = timed_packing(cells) or timed_packing(cells, fewest=1) or plain_packing(cells)
    return found or Packing(next((each for each in _SURE_SEPARATORS if each in "".join(cells)), ";"))


def timed_packing(cells: Sequence[str], fewest: int = 2) -> Packing | None:
    """Where the cells list several times, each perhaps with its place."""
    cells = [cell[:1000] for cell in cells[:_CELLS] if len(cell) > 10]
    for time in _TIMES:
        several = [
            cell for cell in cells if len(re.findall(rf"(?<![\d.])(?:{time})(?![\d:])", cell)) >= fewest
        ]
        if len(several) <= 0.2 * len(cells):
            continue
        for separator in _SEPARATORS:
            items = [item for cell in several for item in _first_items(cell, separator)]
            timed = [found for item in items if (found := re.match(_around(time), item))]
            rests = [re.sub(_KEY, "", f"{found['before']}#{found['after']}") for found in timed]
            if len(timed) > 0.9 * len(items) and not any(re.search(time, found["after"]) for found in timed):
                has_places = _most(r".*[^\W_]", rests)
                axes = ("lat", "lon") if re.search(r"(?i)lat.*(lon|lng)", items[0]) else ("lon", "lat")
                return Packing(separator, time, has_places, axes if _most(_POINT, rests) else ())
    return None


def plain_packing(cells: Sequence[str]) -> Packing | None:
    """Where the cells list locations alone, as in "A>B>C"."""
    cells = [cell[:1000] for cell in cells[:_CELLS] if cell]
    for separator in _SEPARATORS:
        if sum(len(_first_items(cell, separator)) > 2 for cell in cells) > 0.2 * len(cells):
            return Packing(separator)
    return None


def has_list_marks(cells: Sequence[str]) -> bool:
    return _most(r".*[;|>→]", list(cells))


def _first_items(cell: str, separator: str) -> list[str]:
    items = cell.strip(_WRAPPING + separator[0]).split(separator)
    whole = items if len(cell) < 1000 else items[:-1] or items  # the last one may be cut short
    return [item.strip(_WRAPPING) for item in whole[:_ITEMS]]


def _most(pattern: str, texts: list[str]) -> bool:
    return 2 * sum(1 for text in texts if re.match(pattern, text)) > len(texts)


def unpack(
    cells: Text, packing: Packing, time_cells: Text, time_packing: Packing | None
) -> tuple[NDArray[np.int64], NDArray[np.int64], dict[str, pa.Array]]:
    """For each of the N items (N,) its row and (N,) its place in the row, and the items' text by role."""
    lists = packing.split(cells)
    lengths = pc.list_value_length(lists).to_numpy().astype(np.int64)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    steps = concatenated_ranges(np.zeros_like(lengths), lengths)
    found = packing.read(lists.flatten())
    if time_packing is not None:
        times = time_packing.split(time_cells)
        # Where the two lists differ in length, nothing tells which time is whose.
        paired = pc.list_value_length(times).to_numpy() == lengths
        at = pa.array(times.offsets.to_numpy()[rows] + steps, mask=~paired[rows])
        found["time"] = pc.utf8_trim(times.values.take(at), _WRAPPING).fill_null("")
    return rows, steps, found
