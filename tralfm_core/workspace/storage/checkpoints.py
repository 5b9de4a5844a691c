"""Where unfinished training stood. Kept in its dataset's folder, so it goes when the dataset goes."""

import hashlib
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tralfm_core.evaluation import revisions
from tralfm_core.model import ModelSettings
from tralfm_core.model.habits import Habits
from tralfm_core.workspace.storage.formats.parts import read_archive, write_archive
from tralfm_core.workspace.storage.formats.records import Unreadable, decode, encode, replacing

if TYPE_CHECKING:
    from tralfm_core.model.fit import Checkpoint

MIN_INTERVAL_S = 1.0
_WORK_PER_SAVE = 30  # saving takes at most a thirtieth of the time


@dataclass(frozen=True)
class _State:
    sweeps: int
    trace: tuple[tuple[int, float], ...]
    sampling_seconds: float
    habits: Habits | None = None


class CheckpointFile:
    def __init__(self, dataset_path: Path, settings: ModelSettings) -> None:
        """`settings` are resolved."""
        digest = hashlib.sha256(encode(settings) + settings.engine.encode()).hexdigest()[:16]
        self.path = dataset_path / "checkpoints" / f"{digest}-v{revisions.SAMPLER}.zip"
        self._due: float | None = None

    def load(self) -> "Checkpoint | None":
        """None where there is none or it is damaged: starting again gives the same model."""
        from tralfm_core.model.fit import Checkpoint

        with suppress(OSError, Unreadable), self.path.open("rb") as file:
            parts = read_archive(file, ["state.json", "assignments.npy"])
            state = decode(parts["state.json"], _State, "state.json")
            return Checkpoint(
                state.sweeps, parts["assignments.npy"], state.trace, state.sampling_seconds, state.habits
            )
        return None

    def save_if_due(self, checkpoint: "Checkpoint") -> None:
        began = time.monotonic()
        if self._due is None:
            self._due = began + MIN_INTERVAL_S
        if began < self._due:
            return
        state = _State(checkpoint.sweeps, checkpoint.trace, checkpoint.sampling_seconds, checkpoint.habits)
        self.path.parent.mkdir(exist_ok=True)
        with replacing(self.path) as file:
            write_archive(file, {"state.json": encode(state), "assignments.npy": checkpoint.assignments})
        now = time.monotonic()
        self._due = now + max(MIN_INTERVAL_S, _WORK_PER_SAVE * (now - began))

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
