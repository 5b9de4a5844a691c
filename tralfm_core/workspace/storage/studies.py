"""Stored studies. Each fit is a file in its dataset's folder, shared by all the studies that include it."""

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import FitResult, StudySettings, main_setting, plan_fits
from tralfm_core.evaluation.study import Setting
from tralfm_core.workspace.storage.datasets import Datasets
from tralfm_core.workspace.storage.folder import Folder, is_id
from tralfm_core.workspace.storage.formats.records import Unreadable, encode, read_record, write_record
from tralfm_core.workspace.storage.items import Damaged

SCHEDULER_VARIABLE = "TRALFM_SCHEDULER"


def scheduler_address(given: str | None) -> str | None:
    return (given or os.environ.get(SCHEDULER_VARIABLE, "")).strip() or None


@dataclass(frozen=True)
class StudyInfo:
    id: str  # follows from the settings
    dataset_id: str
    created: datetime  # when it was last asked for
    settings: StudySettings
    main: Setting  # where the methods are compared
    fit_keys: tuple[str, ...]


class Studies:
    def __init__(self, folder: Folder, datasets: Datasets) -> None:
        self._folder, self._datasets = folder, datasets

    def list(self, dataset_id: str) -> tuple[StudyInfo, ...]:
        """Newest first."""
        sound = (entry for entry in self._scan(dataset_id) if isinstance(entry, StudyInfo))
        return tuple(sorted(sound, key=lambda study: study.created, reverse=True))

    def damaged(self, dataset_id: str) -> tuple[Damaged, ...]:
        return tuple(entry for entry in self._scan(dataset_id) if isinstance(entry, Damaged))

    def get(self, dataset_id: str, study_id: str) -> StudyInfo:
        entry = self._entry(dataset_id, self._path(dataset_id, study_id))
        if isinstance(entry, Damaged):
            raise TralfmError(entry.message)
        return entry

    def register(self, dataset_id: str, settings: StudySettings) -> StudyInfo:
        """Store what a study consists of. One that cannot run is refused."""
        dataset = self._datasets.load(dataset_id)
        keys = tuple(spec.key for spec in plan_fits(dataset, settings))
        study_id = hashlib.sha256(encode(settings)).hexdigest()[:12]
        study = StudyInfo(
            study_id, dataset_id, datetime.now(UTC), settings, main_setting(dataset, settings), keys
        )
        self.save(study)
        return study

    def save(self, study: StudyInfo) -> None:
        self._write(study.dataset_id, f"studies/{study.id}.json", study, StudyInfo)

    def results(self, study: StudyInfo) -> tuple[FitResult, ...]:
        """The fits finished so far, failed ones included. Each file is parsed once, so polling is cheap."""
        stored = self._stored(study.dataset_id)
        results = (_read_fit(*stored[key]) for key in study.fit_keys if key in stored)
        return tuple(result for result in results if result)

    def finished_keys(self, dataset_id: str) -> frozenset[str]:
        """The fits that no study of this dataset needs to run again. Failed ones are tried anew."""
        results = (_read_fit(*stamp) for stamp in self._stored(dataset_id).values())
        return frozenset(result.spec.key for result in results if result and result.error is None)

    def save_result(self, dataset_id: str, result: FitResult) -> None:
        self._write(dataset_id, f"fits/{result.spec.key}.json", result.to_json(), dict[str, Any])

    def delete(self, dataset_id: str, study_id: str) -> None:
        """With the fits that no other study includes."""
        with self._folder.locked():
            self._path(dataset_id, study_id).unlink()
            wanted = {key for study in self.list(dataset_id) for key in study.fit_keys}
            for key, (path, _) in self._stored(dataset_id).items():
                if key not in wanted:
                    Path(path).unlink(missing_ok=True)

    def _path(self, dataset_id: str, study_id: str) -> Path:
        path = self._datasets.path(dataset_id) / "studies" / f"{study_id}.json"
        if not is_id(study_id) or not path.exists():
            raise TralfmError("That study is no longer in the workspace. Start it again.")
        return path

    def _write(self, dataset_id: str, name: str, value: Any, kind: Any) -> None:
        with self._folder.locked():
            path = self._datasets.path(dataset_id) / name
            path.parent.mkdir(exist_ok=True)
            write_record(path, value, kind)

    def _scan(self, dataset_id: str) -> tuple[StudyInfo | Damaged, ...]:
        paths = sorted(self._datasets.path(dataset_id).glob("studies/*.json"))
        return tuple(self._entry(dataset_id, path) for path in paths if is_id(path.stem))

    def _entry(self, dataset_id: str, path: Path) -> StudyInfo | Damaged:
        try:
            return replace(read_record(path, StudyInfo), id=path.stem, dataset_id=dataset_id)
        except Unreadable as problem:
            message = problem.about("A study", "Start it again: its finished fits will be reused.")
            return Damaged(path.stem, path.stem, message)

    def _stored(self, dataset_id: str) -> dict[str, tuple[str, tuple[int, int]]]:
        """By key: a fit's file, and a stamp that changes when the file does."""
        found = {}
        with suppress(FileNotFoundError), os.scandir(self._datasets.path(dataset_id) / "fits") as entries:
            for entry in entries:
                if entry.name.endswith(".json"):
                    status = entry.stat()
                    found[entry.name[:-5]] = entry.path, (status.st_mtime_ns, status.st_size)
        return found


@lru_cache(maxsize=4096)
def _read_fit(path: str, stamp: tuple[int, int]) -> FitResult | None:
    try:
        return FitResult.from_json(read_record(Path(path), dict[str, Any]))
    except (Unreadable, KeyError, TypeError, ValueError):
        return None
