"""The workspace, and the models in memory, which all visitors share."""

import os
import time
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from threading import RLock, Thread, main_thread
from typing import Any, TypeVar

import streamlit as st

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.cli.serve import READ_ONLY_VARIABLE, SHOW_RECORDS_VARIABLE
from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.workspace import LoadedModel, Workspace

T = TypeVar("T")
_KEPT_RESULTS = 500
_PAUSE_S = 0.4
_preparing = ContextVar("preparing", default=False)  # whether this thread works ahead, for no visitor


@dataclass(frozen=True)
class _Result:
    made: list[Any] = field(default_factory=list)  # empty until it is
    lock: RLock = field(default_factory=RLock)


class OpenModel:
    def __init__(self, loaded: LoadedModel) -> None:
        self.id, self.model, self.loaded = loaded.id, loaded.model, loaded
        self._results: dict[Hashable, _Result] = {}  # the least recently asked for first
        self._lock, self._asked = RLock(), 0.0

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.model)

    @property
    def factors(self) -> tuple[FactorSummary, ...]:
        """With their names as they are now."""
        return workspace().models.named_factors(self.loaded)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives, worked out for the first visitor who asks and kept for the rest."""
        if not _preparing.get():
            self._asked = time.monotonic()
        with self._lock:
            result = self._results[key] = self._results.pop(key, _Result())
            if len(self._results) > _KEPT_RESULTS:
                del self._results[next(iter(self._results))]
        with result.lock:
            if not result.made:
                result.made.append(make())
            return result.made[0]

    def has(self, key: Hashable) -> bool:
        """Whether `once` would answer at once."""
        return bool(self._results.get(key, _Result()).made)

    def prepare(self, key: Hashable, steps: Iterable[Callable[[], object]]) -> None:
        """Work out what a page's controls will ask `once` for, in the pauses between visitors' clicks."""

        def work() -> None:
            _preparing.set(True)
            with suppress(TralfmError):  # a visitor who asks for it will be told
                for step in steps:
                    while time.monotonic() < self._asked + _PAUSE_S and main_thread().is_alive():
                        time.sleep(_PAUSE_S / 4)
                    if not main_thread().is_alive():
                        return
                    step()

        self.once(("prepared", key), Thread(target=work).start)


@st.cache_resource(show_spinner=False)
def workspace() -> Workspace:
    read_only, show_records = (
        os.environ.get(name, "") not in ("", "0") for name in (READ_ONLY_VARIABLE, SHOW_RECORDS_VARIABLE)
    )
    return Workspace(read_only=read_only, hide_records=read_only and not show_records)


def shows_records() -> bool:
    """Ask before drawing or offering GPS points, or a table of all trips. Ids are replaced on loading."""
    return not workspace().hide_records


@st.cache_resource(max_entries=4, show_spinner="Opening the model")
def open_model(model_id: str) -> OpenModel:
    return OpenModel(workspace().models.load(model_id))


@st.cache_resource(max_entries=1, show_spinner="Opening the dataset")
def open_dataset(dataset_id: str) -> Dataset:
    return workspace().datasets.load(dataset_id)


def forget_deleted() -> None:
    open_model.clear()
    open_dataset.clear()
