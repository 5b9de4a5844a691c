"""Stored models. Each holds its own trajectories, so it outlives its dataset."""

import json
import os
import shutil
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tralfm_core.analysis.factors.naming import factor_names
from tralfm_core.analysis.factors.summaries import FactorSummary, summarise_factors
from tralfm_core.dataset import Shape
from tralfm_core.errors import TralfmError
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.habits import Habits
from tralfm_core.model.settings import PAPER_ENGINE
from tralfm_core.predict.blend.stored import Blend
from tralfm_core.progress import Progress, silent
from tralfm_core.workspace.storage.datasets import DatasetInfo, Datasets
from tralfm_core.workspace.storage.folder import Folder, ids_in, new_id
from tralfm_core.workspace.storage.formats.packing import (
    MODEL_FILES,
    OPTIONAL_FILES,
    pack_model,
    unpack_model,
)
from tralfm_core.workspace.storage.formats.parts import read_archive, write_archive, write_parts
from tralfm_core.workspace.storage.formats.records import (
    Unreadable,
    decode,
    encode,
    read_record,
    replacing,
    write_record,
)
from tralfm_core.workspace.storage.items import Info, Item, Items
from tralfm_core.workspace.storage.model_file import NamedModel
from tralfm_core.workspace.storage.names import checked_name

if TYPE_CHECKING:
    from tralfm_core.predict.predictor import Predictor

_NAMES_FILE = "factor-names.json"
_STABILITY_FILE = "stability.json"  # added once the refits have ended
_BLEND_FILE = "blend.npz"  # a cache: fitted again where it is missing, damaged or of another version


@dataclass(frozen=True)
class ModelInfo(Info):
    dataset_id: str  # empty for a model opened from a file; the dataset may have been deleted since
    dataset_name: str
    settings: ModelSettings  # resolved: nothing is None
    shape: Shape
    trajectories: int
    objects: int
    locations: int
    units: int
    sequences: int
    sampling_seconds: float
    log_likelihood: float
    pmi: float | None
    pseudonymised: bool
    simulated: bool
    credit: str
    engine: str = ""  # empty in format 1, which knew only the paper's
    iterations_run: int = 0
    habits: Habits | None = None


class LoadedModel:
    """A model in memory. Nothing in it changes, so any number of visitors can share it."""

    def __init__(
        self,
        model_id: str,
        model: FactorModel,
        factors: tuple[FactorSummary, ...],
        blend: Callable[[], Blend],
    ) -> None:
        self.id, self.model = model_id, model
        self.factors = factors  # with the names made from the data; see `Models.named_factors`
        self._blend = blend
        self._predictor: Predictor | None = None
        self._lock = threading.Lock()

    @property
    def predictor(self) -> "Predictor":
        from tralfm_core.predict.predictor import Predictor

        with self._lock:
            if self._predictor is None:
                self._predictor = Predictor(self.model, self._blend())
            return self._predictor


def with_names(factors: tuple[FactorSummary, ...], names: Mapping[int, str]) -> tuple[FactorSummary, ...]:
    return tuple(replace(factor, name=names.get(factor.number, factor.name)) for factor in factors)


def with_stability(
    factors: tuple[FactorSummary, ...], stability: tuple[float, ...] | None
) -> tuple[FactorSummary, ...]:
    if stability is None:
        return factors
    return tuple(replace(each, stability=stability[each.index]) if each.share else each for each in factors)


def require_factor(k: int, number: int) -> int:
    if number not in range(1, k + 1):
        raise TralfmError(f"There is no factor {number}. This model's factors are numbered 1 to {k}.")
    return int(number)


def renamed_factor(names: Mapping[int, str], k: int, number: int, name: str) -> dict[int, str]:
    """`names` with this one changed. An empty name brings back the one made from the data."""
    number = require_factor(k, number)
    others = {other: text for other, text in names.items() if other != number}
    return others | {number: checked_name(name)} if name.strip() else others


class Models(Items[ModelInfo]):
    noun = "model"
    remedy = "Delete it and train it again."
    item_type = Item[ModelInfo]

    def __init__(self, folder: Folder, datasets: Datasets) -> None:
        super().__init__(folder)
        self._datasets = datasets

    def list(self) -> tuple[ModelInfo, ...]:
        names = {dataset.id: dataset.name for dataset in self._datasets.list()}
        return tuple(
            replace(info, dataset_name=names.get(info.dataset_id, info.dataset_name))
            for info in super().list()
        )

    def get(self, item_id: str) -> ModelInfo:
        info = super().get(item_id)
        with suppress(TralfmError):
            return replace(info, dataset_name=self._datasets.get(info.dataset_id).name)
        return info

    def trained_with(self, dataset_id: str, settings: ModelSettings) -> tuple[ModelInfo, ...]:
        """The models that training with these resolved settings would give again."""
        return tuple(
            info
            for info in self.list()
            if (info.dataset_id, info.settings, info.engine or PAPER_ENGINE)
            == (dataset_id, settings, settings.engine)
        )

    def ids_from(self, dataset_id: str) -> tuple[str, ...]:
        """The models trained on this dataset, damaged ones included."""
        return tuple(
            each for each in ids_in(self._directory) if self._salvage(each, "dataset_id") == dataset_id
        )

    def save(
        self,
        name: str,
        model: FactorModel,
        *,
        source: DatasetInfo | None = None,
        factors: tuple[FactorSummary, ...] | None = None,  # if they are at hand
        factor_names: Mapping[int, str] | None = None,
        stability: tuple[float, ...] | None = None,
        item_id: str = "",
    ) -> ModelInfo:
        name, dataset, factors = self.require_unused(name), model.dataset, factors or summarise_factors(model)
        coherent = [factor.pmi for factor in factors if factor.pmi is not None and np.isfinite(factor.pmi)]
        info = ModelInfo(
            id=item_id or new_id(),
            name=name,
            created=datetime.now(UTC),
            dataset_id=source.id if source else "",
            dataset_name=source.name if source else "",
            settings=model.settings,
            shape=dataset.shape,
            trajectories=len(dataset.trajectories),
            objects=dataset.vehicle_count,
            locations=len(dataset.locations),
            units=len(model.units),
            sequences=len(model.units.sequences),
            sampling_seconds=model.sampling_seconds,
            log_likelihood=model.log_likelihood,
            pmi=float(np.mean(coherent)) if coherent else None,
            pseudonymised=dataset.pseudonymised,
            simulated=dataset.simulated,
            credit=dataset.credit,
            engine=model.engine,
            iterations_run=model.trace[-1][0],
            habits=model.habits,
        )
        parts = pack_model(model) | {"factors.json": encode(factors, tuple[FactorSummary, ...])}
        with self._folder.scratch() as built:
            files = write_parts(built, parts)
            write_record(built / _NAMES_FILE, dict(factor_names or {}), dict[int, str])
            if stability:
                write_record(built / _STABILITY_FILE, stability, tuple[float, ...])
            with self._folder.locked():
                if source:
                    self._datasets.path(source.id)  # whoever deleted it meanwhile wanted its data gone
                return self._publish(built, info, files)

    def copy(self, model_id: str, name: str, item_id: str = "") -> ModelInfo:
        """The same result under another name. Its files never change, so the two share them on disk."""
        with self._reading(model_id) as path, self._folder.scratch() as built:
            item = self._item(model_id)
            for filename in item.files:
                _link_or_copy(path / filename, built / filename)
            for filename in (_BLEND_FILE, _STABILITY_FILE):
                with suppress(FileNotFoundError):
                    _link_or_copy(path / filename, built / filename)
            write_record(built / _NAMES_FILE, {}, dict[int, str])
            name, created = self.require_unused(name), datetime.now(UTC)
            info = replace(item.info, id=item_id or new_id(), name=name, created=created)
            return self._publish(built, info, item.files)

    def load(self, model_id: str) -> LoadedModel:
        with self._reading(model_id):
            model = unpack_model(self._parts(model_id, MODEL_FILES, OPTIONAL_FILES))
            stored = self._parts(model_id, ["factors.json"])["factors.json"]
            factors = decode(stored, tuple[FactorSummary, ...], "factors.json")
        if json.loads(stored)["format_version"] == 1:  # its names knew no places
            factors = with_names(factors, dict(enumerate(factor_names(model), 1)))
        model = replace(model, dataset=self._datasets.as_shown(model.dataset))
        return LoadedModel(model_id, model, factors, lambda: self.blend(model_id, model))

    def delete(self, model_id: str) -> None:
        with self._folder.locked():
            self._folder.discard(self.path(model_id))

    def factor_names(self, model_id: str) -> dict[int, str]:
        """The names that the user gave, by factor number."""
        with self._reading(model_id) as path:
            return read_record(path / _NAMES_FILE, dict[int, str])

    def stability(self, model_id: str) -> tuple[float, ...] | None:
        """None until it has been measured. One that is damaged can be measured again."""
        with suppress(Unreadable):
            return read_record(self.path(model_id) / _STABILITY_FILE, tuple[float, ...])
        return None

    def set_stability(self, model_id: str, stability: tuple[float, ...]) -> None:
        with self._folder.locked():
            write_record(self.path(model_id) / _STABILITY_FILE, stability, tuple[float, ...])

    def whole(self, model_id: str) -> NamedModel:
        """The model with all that its file holds."""
        name, model = self.get(model_id).name, self.load(model_id).model
        return NamedModel(name, model, self.factor_names(model_id), self.stability(model_id))

    def named_factors(self, loaded: LoadedModel) -> tuple[FactorSummary, ...]:
        """The factors with their names and stability as they are now. Cheap enough for every rerun."""
        return self._as_now(loaded.id, loaded.factors)

    def summaries(self, model_id: str) -> tuple[FactorSummary, ...]:
        """The same without loading the model, and so with a format-1 model's names as it stored them."""
        with self._reading(model_id):
            factors = self._record(model_id, "factors.json", tuple[FactorSummary, ...])
        return self._as_now(model_id, factors)

    def _as_now(self, model_id: str, factors: tuple[FactorSummary, ...]) -> tuple[FactorSummary, ...]:
        return with_stability(with_names(factors, self.factor_names(model_id)), self.stability(model_id))

    def rename_factor(self, model_id: str, number: int, name: str) -> None:
        with self._folder.locked():
            k = self.get(model_id).settings.k or 0
            names = renamed_factor(self.factor_names(model_id), k, number, name)
            write_record(self.path(model_id) / _NAMES_FILE, names, dict[int, str])

    def _item(self, item_id: str) -> Item[ModelInfo]:
        item = super()._item(item_id)
        read_record(self._directory / item_id / _NAMES_FILE, dict[int, str])
        return item

    def blend(self, model_id: str, model: FactorModel, progress: Progress = silent) -> Blend:
        """The stored one, or else one fitted now, which is stored where the workspace allows."""
        from tralfm_core.predict.training import fit_blend

        directory = self._directory / model_id
        with suppress(OSError, TralfmError), (directory / _BLEND_FILE).open("rb") as file:
            return Blend.from_arrays({name[:-4]: array for name, array in read_archive(file).items()})
        blend = fit_blend(model, progress=progress)
        with suppress(TralfmError), self._folder.writing():
            _write_blend(directory, blend)
        return blend


def _write_blend(directory: Path, blend: Blend) -> None:
    with replacing(directory / _BLEND_FILE) as file:
        write_archive(file, {f"{name}.npy": array for name, array in blend.to_arrays().items()})


def _link_or_copy(source: Path, target: Path) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
