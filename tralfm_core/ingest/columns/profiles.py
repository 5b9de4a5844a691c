"""What the first values of a column look like."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tralfm_core.ingest.columns.packed_trips import Packing, timed_packing
from tralfm_core.ingest.options import DATE_ORDERS
from tralfm_core.ingest.values.parsing import read_numbers
from tralfm_core.ingest.values.times import Kind, Times, read_times
from tralfm_core.ingest.values.vocabulary import CHINESE_PLATE, OCCUPIED, VACANT, WKT_LINE, is_placeholder

MAC_ADDRESS = r"(\w\w:){3}"
_ONE_TIME = re.compile(r"[-+\d/:. TZ]{,32}")
_PLATE = CHINESE_PLATE + r"|(?=.*\d)(?=(.*[A-Z]){2})[A-Z\d]{1,4}([- ]?[A-Z\d]{2,4}){1,2}$"


class Profile:
    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = cells

    @cached_property
    def values(self) -> list[str]:
        cells = [cell[:200] for cell in self.cells]
        unknown = set(filter(is_placeholder, set(cells)))
        return [cell for cell in cells if cell not in unknown]

    @cached_property
    def distinct(self) -> int:
        return len(set(self.values))

    def mostly(self, pattern: str, share: float = 0.5) -> bool:
        matches = re.compile(pattern).match
        return sum(1 for value in self.values if matches(value)) > share * len(self.values)

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        numbers = read_numbers(pa.array(self.values, pa.string()))
        return numbers[np.isfinite(numbers)]

    @property
    def numeric(self) -> bool:
        return len(self.numbers) > 0.8 * len(self.values)

    @cached_property
    def times(self) -> Times:
        """Under the first date order that reads most of them."""
        for order in DATE_ORDERS:
            times = read_times(pa.array(self.values, pa.string()), order)
            if times.date_order is None or times.readable.mean() > 0.3:
                break
        return times

    @cached_property
    def times_of_cells(self) -> Times:
        """One for each row, placeholders too."""
        return read_times(pa.array(self.cells, pa.string()), self.times.date_order or "day-first")

    @property
    def holds_times(self) -> bool:
        return int(np.sum(self.times.kinds > Kind.DATE)) > 0.3 * len(self.values)

    @property
    def holds_dates(self) -> bool:
        midnight = self.times.readable & (self.times.ms % 86_400_000 == 0)
        return int(midnight.sum()) > 0.8 * len(self.values)

    @property
    def holds_clocks(self) -> bool:
        return self.mostly(r"(1899-12-3[01] |1900-01-01 |[上下]午 ?)?\d\d?[:：时]\d\d?(?!.*\d[-/]\d+[-/])")

    @property
    def tells_time(self) -> bool:
        """Whether there is a clock in its values, or they are dates."""
        return self.mostly(rf"(?!{MAC_ADDRESS}).*\d:\d\d(:|$)|(?=.*(19|20)\d\d)\d+[-/.]\d\d?[-/.]\d+$")

    @property
    def holds_polylines(self) -> bool:
        return self.mostly(r"\[\s*[\[(](?!.*\d:\d\d|\s*[\"'])")

    @property
    def holds_wkt_lines(self) -> bool:
        return self.mostly(WKT_LINE)

    @cached_property
    def packing(self) -> Packing | None:
        """How each cell lists several times, perhaps with their places."""
        may_be_lists = any(len(cell) > 12 and not _ONE_TIME.fullmatch(cell) for cell in self.cells[:20])
        return timed_packing(self.cells) if may_be_lists else None

    @property
    def holds_decimals(self) -> bool:
        return self.numeric and self.mostly(r".*\d[.,]\d*[1-9]")

    @property
    def holds_flags(self) -> bool:
        return bool(self.values) and {value.casefold() for value in self.values} <= {*OCCUPIED, *VACANT}

    @property
    def holds_plates(self) -> bool:
        return self.mostly(_PLATE) and len({value[:3] for value in self.values}) > 1

    @property
    def counts_rows(self) -> bool:
        """1, 2, 3 and so on."""
        return (
            self.numeric
            and self.distinct == len(self.values) > 3
            and float(np.ptp(self.numbers)) < 2 * self.distinct
        )

    @property
    def grouped(self) -> bool:
        """Whether equal values stand together, as when the file is sorted by this column."""
        runs = 1 + sum(one != other for one, other in pairwise(self.values))
        return runs <= 1.1 * self.distinct and 2 * runs <= len(self.values)

    def driving_share(self, time: "Profile") -> float:
        """How often a value comes again after as long as a drive between two cameras takes.

        Within a short stretch of time every value does, so that gives 0.
        """
        times = time.times_of_cells
        seen = sorted(
            (cell, ms) for cell, ms, good in zip(self.cells, times.ms, times.readable, strict=True) if good
        )
        steps_s = np.array(
            [(other[1] - one[1]) / 1000 for one, other in pairwise(seen) if one[0] == other[0]]
        )
        if len(steps_s) == 0 or np.ptp(times.ms[times.readable]) < 3_600_000:
            return 0
        return float(np.mean((steps_s >= 10) & (steps_s <= 900)))

    def determines(self, other: "Profile") -> bool:
        """Whether each value here nearly always comes with the same value there."""
        pairs = {
            pair for pair in zip(self.cells, other.cells, strict=True) if not any(map(is_placeholder, pair))
        }
        return len(pairs) - self.distinct <= 0.25 * (len(self.values) - self.distinct)
