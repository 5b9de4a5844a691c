"""The workspace, and the models in memory, which all visitors share."""

import os
from collections.abc import Callable, Hashable
from functools import cached_property
from threading import RLock, Thread
from typing import TYPE_CHECKING, Any, TypeVar

import streamlit as st

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.cli.serve import READ_ONLY_VARIABLE, SHOW_RECORDS_VARIABLE
from tralfm_core.dataset import Dataset
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.workspace import LoadedModel, Workspace

if TYPE_CHECKING:
    from tralfm_core.predict import Predictor

T = TypeVar("T")
_KEPT_RESULTS = 200


class OpenModel:
    def __init__(self, loaded: LoadedModel) -> None:
        self.id, self.model, self.loaded = loaded.id, loaded.model, loaded
        self._results: dict[Hashable, Any] = {}
        self._lock = RLock()

    @cached_property
    def scene(self) -> Scene:
        return Scene(self.model)

    @cached_property
    def predictor(self) -> "Predictor":
        """Its first answer builds its indexes, so that is asked for while the user looks at the map."""
        predictor, first = self.loaded.predictor, self.model.dataset.trajectories.locations[0]
        Thread(target=predictor.predict, args=([self.model.dataset.locations.ids[first]],)).start()
        return predictor

    @property
    def factors(self) -> tuple[FactorSummary, ...]:
        """With their names as they are now."""
        return workspace().models.named_factors(self.loaded)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """What `make` gives, worked out for the first visitor who asks and kept for the rest."""
        if (known := self._results.get(key)) is not None:
            return known
        with self._lock:
            if key not in self._results:
                if len(self._results) >= _KEPT_RESULTS:
                    del self._results[next(iter(self._results))]
                self._results[key] = make()
            return self._results[key]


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
