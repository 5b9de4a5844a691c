"""The rows as the present choice of columns reads them, and the means to change that choice."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pyarrow as pa

from tralfm_core.ingest.columns.guess import Guess
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.file_names import BY_FILE
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.inspection.rows import SPARE
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.trips.records import read_fields
from tralfm_core.ingest.values.coordinates import CoordinateSystem, find_coordinate_system
from tralfm_core.ingest.values.parsing import Ids, read_ids


def spare_columns(parts: Sequence[RecordTable]) -> list[str]:
    """Those that hold ids and play no role, in all the tables."""
    guesses = {part.guess for part in parts}
    return [name for name in parts[0].guess.spare if all(name in guess.spare for guess in guesses)]


def quoted(names: Iterable[str]) -> str:
    return " or ".join(f'"{name}"' for name in names)


class Reading:
    """Unless it is `whole`, it holds the first rows only, as for a preview."""

    def __init__(
        self,
        parts: Sequence[RecordTable],
        text: pa.Table,
        options: ImportOptions,
        log: ImportLog,
        whole: bool = True,
    ) -> None:
        self.parts, self.options, self.log, self.whole = list(parts), options, log, whole
        self.fields = read_fields(text, options)
        self.system = CoordinateSystem()
        if self.fields.x is not None and self.fields.y is not None:
            self.system = find_coordinate_system(self.fields.x, self.fields.y, options, log)

    @property
    def guess(self) -> Guess:
        return self.parts[0].guess

    def guessed(self, role: str) -> str | None:
        """The role's column, unless it has none or the user chose it."""
        return None if getattr(self.options.columns, role) else getattr(self.guess.columns, role)

    @cached_property
    def spare(self) -> dict[str, Ids]:
        text = self.fields.text
        names = (name for name in text.column_names if name.startswith(SPARE))
        return {name.removeprefix(SPARE): read_ids(text[name], self.options.placeholders) for name in names}

    def assign(self, role: str, name: str) -> None:
        """Give the role to a spare column."""
        del self.spare[name]
        self._read_again(role, self.fields.text[SPARE + name])
        self._change_guesses(role, name)

    def one_object(self, object_id: str) -> None:
        """Give all the rows this id: a lone file's name, or NO_VEHICLE."""
        self._read_again("object", pa.repeat(object_id, self.fields.text.num_rows))
        self._change_guesses("object", None)
        self.parts = [
            replace(part, object_id=object_id, named_by=part.named_by or BY_FILE) for part in self.parts
        ]

    def unassign(self, role: str) -> None:
        """Read on without a column for the role. GPS points are what is left without a location."""
        field = {"trip": "trips", "location": "locations"}.get(role, role)
        changes: dict[str, Any] = {field: None, "text": self.fields.text.drop_columns(role)}
        self.fields = replace(self.fields, **changes)
        self._change_guesses(role, None)

    def fill_down(self) -> None:
        self.options = replace(self.options, fill_down=True)
        self.fields = read_fields(self.fields.text, self.options)

    def _read_again(self, role: str, column: pa.Array) -> None:
        text = self.fields.text
        self.fields = read_fields(text.set_column(text.column_names.index(role), role, column), self.options)

    def _change_guesses(self, role: str, name: str | None) -> None:
        changed = {guess: guess.with_column(role, name) for guess in {part.guess for part in self.parts}}
        self.parts = [replace(part, guess=changed[part.guess]) for part in self.parts]
