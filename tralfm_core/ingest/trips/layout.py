"""What a dataset remembers of its files, so that unfinished trips are read alike."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.options import Columns, DateOrder, ImportOptions
from tralfm_core.ingest.trips.grid import Grid
from tralfm_core.ingest.values.coordinates import CoordinateSystem


@dataclass(frozen=True)
class Layout:
    column_names: tuple[str, ...] = ()
    columns: Columns = field(default_factory=Columns)
    date_order: DateOrder | None = None
    gap_minutes: float = ImportOptions.gap_minutes
    placeholders: tuple[str, ...] = ()
    encoding: str | None = None
    frame: CoordinateSystem | None = None
    grid: Grid | None = None

    @classmethod
    def of(
        cls, parts: Sequence[RecordTable], options: ImportOptions, frame: CoordinateSystem, grid: Grid | None
    ) -> "Layout":
        return cls(
            parts[0].table.names,
            parts[0].guess.columns,
            options.date_order,
            options.gap_minutes,
            options.placeholders,
            options.encoding,
            frame,
            grid,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Layout":
        from pydantic import TypeAdapter

        return TypeAdapter(cls).validate_python(dict(stored))
