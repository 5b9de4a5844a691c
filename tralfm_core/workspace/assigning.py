"""Stored datasets under a stored model. Jobs and the command line both call these.

Assigned trips are a cache in the model's folder: made again where missing, damaged or of another version.
"""

from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from tralfm_core.analysis.change.assigned import AssignedTrips
from tralfm_core.analysis.change.periods import DailyTrips, Dates, Period, period_of, read_dates
from tralfm_core.dataset import Locations
from tralfm_core.errors import TralfmError
from tralfm_core.progress import Progress, portion, silent
from tralfm_core.workspace.storage.formats.parts import read_archive, write_archive
from tralfm_core.workspace.storage.formats.records import decode, encode, replacing
from tralfm_core.workspace.storage.models import LoadedModel
from tralfm_core.workspace.storage.root import Storage

OWN_TRIPS = ""
"""In place of a dataset's id: the trips that the model holds itself."""
_VERSION = 1
_ARRAYS = ("factors", "starts_s", "durations_s", "vehicles", "roads", "passages")
_PLACE_COLUMNS = ("ids", "names", "lon", "lat")


@dataclass(frozen=True)
class _Record:
    k: int
    cell_size_m: float | None
    notes: tuple[str, ...]


def is_assigned(workspace: Storage, model_id: str, dataset_id: str) -> bool:
    return _path(workspace, model_id, dataset_id).exists()


def _stored(workspace: Storage, model_id: str, dataset_id: str) -> AssignedTrips | None:
    with suppress(OSError, KeyError, TralfmError), _path(workspace, model_id, dataset_id).open("rb") as file:
        parts = read_archive(file)
        record, places = decode(parts["about.json"], _Record, "about.json"), parts["locations.parquet"]
        columns = {name: np.array(places[name].to_numpy()) for name in _PLACE_COLUMNS}
        locations = Locations(**columns, cell_size_m=record.cell_size_m)
        arrays = {name: parts[f"{name}.npy"] for name in _ARRAYS}
        return AssignedTrips(record.k, locations=locations, notes=record.notes, **arrays)
    return None


def assign_dataset(
    workspace: Storage,
    loaded: LoadedModel,
    dataset_id: str,
    progress: Progress = silent,
    must_store: bool = False,
) -> AssignedTrips:
    """Stores the result if the workspace can be written. With `must_store`, it is an error if not."""
    if stored := _stored(workspace, loaded.id, dataset_id):
        return stored
    progress("Loading the trips", 0.0)
    from tralfm_core.analysis.change.assignment import assign_trips

    if workspace.hide_records:  # vehicles are matched by a hash of the stored id, and never shown
        workspace = Storage(workspace.root, read_only=True)
        loaded = workspace.models.load(loaded.id)
    dataset = workspace.datasets.load(dataset_id) if dataset_id else None
    trips = assign_trips(loaded.model, dataset, portion(progress, 0.1, 0.95))
    places = trips.locations
    parts = {f"{name}.npy": getattr(trips, name) for name in _ARRAYS} | {
        "about.json": encode(_Record(trips.k, places.cell_size_m, trips.notes)),
        "locations.parquet": pa.table({name: getattr(places, name) for name in _PLACE_COLUMNS}),
    }
    # Under the lock, no one deletes the dataset between the look at it and the writing.
    with (
        nullcontext() if must_store else suppress(TralfmError),
        workspace.folder.locked(),
        replacing(_path(workspace, loaded.id, dataset_id)) as file,
    ):
        write_archive(file, parts)
    return trips


def forget_assignments(workspace: Storage, dataset_id: str) -> None:
    """What the models keep of a dataset goes when the dataset goes."""
    for path in workspace.root.glob(f"models/*/assigned-{dataset_id}-v*.zip"):
        path.unlink(missing_ok=True)


def read_periods(
    workspace: Storage, loaded: LoadedModel, texts: tuple[str, str], progress: Progress = silent
) -> tuple[Period, Period]:
    """Each text is a dataset's name, or dates in the model's own trips."""
    own_id, names = (
        workspace.models.get(loaded.id).dataset_id,
        {info.name for info in workspace.datasets.list()},
    )
    wanted: list[tuple[str, Dates | None, str]] = []
    for text in texts:
        if dates := text not in names and read_dates(text):
            wanted.append((OWN_TRIPS, dates, ""))
            continue
        try:
            info = workspace.datasets.get(workspace.datasets.id_of(text))
        except TralfmError as error:
            raise TralfmError(f"{error} For dates, write such as 2008-05-17..2008-05-28.") from None
        wanted.append((OWN_TRIPS if info.id == own_id else info.id, None, info.name))
    sources = list(dict.fromkeys(source for source, *_ in wanted))
    daily = {}
    for done, source in enumerate(sources):
        part = portion(progress, done / len(sources), (done + 1) / len(sources))
        daily[source] = DailyTrips(assign_dataset(workspace, loaded, source, part), loaded.model)
    before, after = (period_of(daily[source], dates, name) for source, dates, name in wanted)
    return before, after


def _path(workspace: Storage, model_id: str, dataset_id: str) -> Path:
    source = workspace.datasets.path(dataset_id).name if dataset_id else "own"
    return workspace.models.path(model_id) / f"assigned-{source}-v{_VERSION}.zip"
