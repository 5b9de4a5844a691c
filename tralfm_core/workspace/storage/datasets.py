"""Stored datasets."""

from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.statistics import DatasetStatistics, dataset_statistics
from tralfm_core.dataset import Dataset, Shape
from tralfm_core.ingest import ImportReport
from tralfm_core.workspace.storage.folder import Folder, age_s, new_id
from tralfm_core.workspace.storage.formats.packing import (
    DATASET_FILES,
    OPTIONAL_FILES,
    pack_dataset,
    unpack_dataset,
)
from tralfm_core.workspace.storage.formats.parts import write_parts
from tralfm_core.workspace.storage.formats.records import encode
from tralfm_core.workspace.storage.items import Info, Item, Items
from tralfm_core.workspace.storage.visitors import counts_alone, without_real_ids

CHECKPOINT_LIFE_S = 30 * 24 * 3600
_DRAFT_LIFE_S = 3600  # of a checkpoint that a killed worker was writing


@dataclass(frozen=True)
class DatasetInfo(Info):
    shape: Shape
    timezone: str
    records: int
    trajectories: int
    objects: int
    locations: int
    cell_size_m: float | None
    pseudonymised: bool
    simulated: bool
    credit: str
    has_streets: bool = False


class Datasets(Items[DatasetInfo]):
    noun = "dataset"
    remedy = "Delete it and import its files again."
    item_type = Item[DatasetInfo]

    def __init__(self, folder: Folder, hide_records: bool) -> None:
        super().__init__(folder)
        self._hide_records = hide_records

    def as_shown(self, dataset: Dataset) -> Dataset:
        return without_real_ids(dataset) if self._hide_records else dataset

    def save(self, name: str, dataset: Dataset, report: ImportReport, item_id: str = "") -> DatasetInfo:
        info = DatasetInfo(
            id=item_id or new_id(),
            name=self.require_unused(name),
            created=datetime.now(UTC),
            shape=dataset.shape,
            timezone=dataset.timezone,
            records=len(dataset.trajectories.locations),
            trajectories=len(dataset.trajectories),
            objects=dataset.vehicle_count,
            locations=len(dataset.locations),
            cell_size_m=dataset.locations.cell_size_m,
            pseudonymised=dataset.pseudonymised,
            simulated=dataset.simulated,
            credit=dataset.credit,
            has_streets=dataset.streets is not None,
        )
        parts = pack_dataset(dataset)
        parts["report.json"] = encode(report)
        parts["statistics.json"] = encode(dataset_statistics(dataset))
        with self._folder.scratch() as built:
            return self._publish(built, info, write_parts(built, parts))

    def load(self, dataset_id: str) -> Dataset:
        with self._reading(dataset_id):
            return self.as_shown(unpack_dataset(self._parts(dataset_id, DATASET_FILES, OPTIONAL_FILES)))

    def positions(self, dataset_id: str) -> NDArray[np.float64]:
        """(L, 2) the locations' longitude and latitude, without loading the trips."""
        with self._reading(dataset_id):
            places = self._parts(dataset_id, ["locations.parquet"])["locations.parquet"]
        return np.column_stack([places["lon"], places["lat"]])

    def report(self, dataset_id: str) -> ImportReport:
        """What the import assumed, kept and dropped."""
        with self._reading(dataset_id):
            report = self._record(dataset_id, "report.json", ImportReport)
        return counts_alone(report) if self._hide_records else report

    def statistics(self, dataset_id: str) -> DatasetStatistics:
        with self._reading(dataset_id):
            return self._record(dataset_id, "statistics.json", DatasetStatistics)

    def clean_checkpoints(self) -> None:
        for path in self._directory.glob("*/checkpoints/*"):
            if age_s(path) > (CHECKPOINT_LIFE_S if path.suffix == ".zip" else _DRAFT_LIFE_S):
                path.unlink(missing_ok=True)
