"""A column that holds both coordinates, as "41.15, -8.61" or POINT(-8.61 41.15), is read as two."""

import re
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from tralfm_core.ingest.formats.header import distinct_names
from tralfm_core.ingest.values.vocabulary import is_placeholder, name_score

_PAIR = r"^\s*(?:POINT ?)?[(\[]? ?(?P<one>-?\d+\.\d+)[,; ] ?(?P<other>-?\d+\.\d+) ?[)\]]?\s*$"
_ROWS = 20


@dataclass(frozen=True)
class Pair:
    column: int
    parts: dict[str, str]  # the name of each new column -> the group of _PAIR that fills it

    def split(self, rows: pa.Table) -> pa.Table:
        found = pc.extract_regex(rows.column(self.column), _PAIR)
        columns, names = rows.columns, rows.column_names
        at = slice(self.column, self.column + 1)
        columns[at] = [pc.struct_field(found, group).fill_null("") for group in self.parts.values()]
        names[at] = self.parts
        return pa.table(columns, names=list(distinct_names(names)))


def find_pair(head: pa.Table) -> Pair | None:
    for column, (name, cells) in enumerate(head.slice(0, _ROWS).to_pydict().items()):
        values = [cell for cell in cells if not is_placeholder(cell[:100])]
        if 2 * sum(1 for value in values if re.match(_PAIR, value)) <= len(values):
            continue
        if any(name_score(other, "lon") > 1 for other in head.column_names if other != name):
            return None
        if re.search(r"(?i)(lat|纬).*(lon|lng|经)", name):
            return Pair(column, {"latitude": "one", "longitude": "other"})
        if re.search(r"(?i)(lon|lng|经).*(lat|纬)", name):
            return Pair(column, {"longitude": "one", "latitude": "other"})
        # Where the values do not tell, the first column is taken as latitude. A POINT has it second.
        parts = [("coordinate 1", "one"), ("coordinate 2", "other")]
        return Pair(column, dict(reversed(parts) if "POINT" in values[0] else parts))
    return None
