"""The outcome of guessing a table's columns."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from tralfm_core.dataset import Shape
from tralfm_core.ingest.columns.packed_trips import Packing
from tralfm_core.ingest.options import Columns

ROLE_WORDS = {role: role for role in asdict(Columns())} | {
    "object": "vehicle",
    "lon": "longitude",
    "lat": "latitude",
    "name": "location name",
    "path": "packed trip",
    "end_time": "end time",
}


@dataclass(frozen=True)
class Guess:
    columns: Columns  # None where no column plays the role
    shape: Shape | None  # None where nothing says where the objects were
    by_values: tuple[str, ...]  # the roles that no name settled
    doubts: tuple[str, ...]
    spare: tuple[str, ...]  # the other columns that hold ids of some kind
    bare_time: str | None  # an example, where the times are times of day without a date
    packing: Packing | None  # of the path column
    time_packing: Packing | None  # of the time column, where it lists the times of the path

    @property
    def has_times(self) -> bool:
        return bool(self.columns.time or (self.packing and self.packing.time))

    def with_column(self, role: str, name: str | None) -> "Guess":
        """The doubts about the role's former column go with it."""
        changed: dict[str, Any] = {role: name}
        return replace(
            self,
            columns=replace(self.columns, **changed),
            shape="gps" if role == "location" and name is None and self.columns.lon else self.shape,
            by_values=tuple(each for each in self.by_values if each != role),
            doubts=tuple(doubt for doubt in self.doubts if f"--{role}-column" not in doubt),
        )
