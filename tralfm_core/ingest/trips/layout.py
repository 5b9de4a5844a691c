"""What a dataset remembers of its files, so that unfinished trips are read alike."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.options import Columns, DateOrder, ImportOptions, TimesAre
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
    times_are: TimesAre | None = None
    date: str | None = None
    fill_down: bool | None = None
    location_by_name: bool = False  # of each file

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
            options.times_are,
            parts[-1].date,
            options.fill_down,
            bool(parts[0].location_id),
        )

    def options(self) -> ImportOptions:
        """Those of the import, but for the columns and the zone."""
        frame = self.frame or CoordinateSystem()
        return ImportOptions(
            gap_minutes=self.gap_minutes,
            date_order=self.date_order,
            placeholders=self.placeholders,
            swap_coordinates=frame.swapped,
            gcj02=frame.gcj02,
            encoding=self.encoding,
            times_are=self.times_are,
            date=self.date,
            crs=frame.crs,
            fill_down=self.fill_down,
        )

    def to_json(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Layout":
        from pydantic import TypeAdapter

        return TypeAdapter(cls).validate_python(dict(stored))
