"""What an empty workspace starts with: the sample city, and a model of it that was trained in advance.

A first training waits for the compiler longer than all else takes. So `data/` holds what training gives for
the sample, which `python -m scripts.train_sample` writes. If the data, the settings or the engine are
no longer those, that file is passed over and the sample is trained as any dataset is.
"""

import hashlib
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tralfm_core.analysis.factors.summaries import FactorSummary, summarise_factors
from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.dataset import Dataset
from tralfm_core.ingest import ImportReport
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.filling.gaps import route_units
from tralfm_core.model.habits import Habits
from tralfm_core.model.units import Units
from tralfm_core.workspace.samples import DEMO_SAMPLE, DEMO_SETTINGS, SAMPLES, SECOND_PERIOD, read_sample
from tralfm_core.workspace.storage.formats.parts import read_archive, write_archive
from tralfm_core.workspace.storage.formats.records import Unreadable, decode, encode
from tralfm_core.workspace.storage.root import Storage

FIT_FILE = SAMPLE_FOLDER / "trained.zip"
_ARRAYS = ("assignments", "sequence_counts", "object_counts", "time_counts")
_preparing = threading.Lock()


@dataclass(frozen=True)
class _Record:
    inputs: str  # a digest of all that the training depended on
    trace: tuple[tuple[int, float], ...]
    sampling_seconds: float
    habits: Habits | None
    stability: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Trained:
    model: FactorModel
    factors: tuple[FactorSummary, ...]
    stability: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Demo:
    cameras: tuple[Dataset, ImportReport]
    second_period: tuple[Dataset, ImportReport]
    trained: Trained | None

    def store(self, workspace: Storage, dataset_id: str, model_id: str, name: str) -> None:
        workspace.datasets.save(SAMPLES[SECOND_PERIOD].name, *self.second_period)
        source = workspace.datasets.save(SAMPLES[DEMO_SAMPLE].name, *self.cameras, dataset_id)
        if made := self.trained:
            workspace.models.save(
                name,
                made.model,
                source=source,
                factors=made.factors,
                stability=made.stability,
                item_id=model_id,
            )


def prepared_demo() -> Demo:
    """In memory, and made once, so that a server can begin on it before its first visitor asks."""
    with _preparing:
        return _prepare()


@cache
def _prepare() -> Demo:
    cameras = read_sample(DEMO_SAMPLE)
    return Demo(cameras, read_sample(SECOND_PERIOD), read_fit(FIT_FILE, cameras[0], DEMO_SETTINGS))


def compile_training() -> None:
    """Import and train a little GPS data, so that a user's first file finds the kernels compiled."""
    from tralfm_core.model.fit import fit_model

    fit_model(read_sample("taxis")[0].take(np.arange(200)), ModelSettings(k=2))


def read_fit(path: Path, dataset: Dataset, settings: ModelSettings) -> Trained | None:
    """None unless the file holds what this engine makes of this dataset and these settings."""
    try:
        with path.open("rb") as file:
            parts = read_archive(file, ["about.json", *(f"{name}.npy" for name in _ARRAYS)])
        record = decode(parts["about.json"], _Record, "about.json")
    except (OSError, Unreadable):
        return None
    settings = settings.resolved(dataset)
    kept, held_out = dataset.hold_out(settings.holdout_percent, settings.seed)
    units = route_units(kept, settings, None)
    if record.inputs != _digest(kept, settings, units):
        return None
    model = FactorModel(
        kept,
        held_out,
        settings,
        units,
        **{name: parts[f"{name}.npy"] for name in _ARRAYS},
        trace=record.trace,
        sampling_seconds=record.sampling_seconds,
        engine=settings.engine,
        habits=record.habits,
    )
    return Trained(model, summarise_factors(model), record.stability)


def write_fit(path: Path, dataset: Dataset, settings: ModelSettings) -> None:
    from tralfm_core.model.fit import fit_model
    from tralfm_core.model.stability import measure_stability

    model = fit_model(dataset, settings)
    inputs = _digest(model.dataset, model.settings, model.units)
    record = _Record(inputs, model.trace, model.sampling_seconds, model.habits, measure_stability(model))
    parts = {"about.json": encode(record)} | {f"{name}.npy": getattr(model, name) for name in _ARRAYS}
    with path.open("wb") as file:
        write_archive(file, parts, compress=True)


def _digest(dataset: Dataset, settings: ModelSettings, units: Units) -> str:
    digest = hashlib.sha256(encode(settings) + settings.engine.encode())
    for array in (
        dataset.trajectories.objects,
        units.sequences,
        units.starts,
        units.sequence,
        units.time_bin,
    ):
        digest.update(array.tobytes())
    return digest.hexdigest()
