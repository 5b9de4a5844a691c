"""A model as one file: a zip of the parts that define it.

The compiled loops check no index, and such a file may come from anywhere. So it carries nothing that can
be worked out, what it does carry is checked, and the units, counts and blend are made anew from that.
"""

import io
import zoneinfo
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np

from tralfm_core.dataset import STRETCH_ID, Dataset, Locations, Streets, Trajectories
from tralfm_core.errors import TralfmError
from tralfm_core.machine import require_memory
from tralfm_core.model import FactorModel
from tralfm_core.model.filling.gaps import MAX_PATH_CELLS, Filling, route_units, step_keys, with_added
from tralfm_core.workspace.memory import require_training_memory
from tralfm_core.workspace.storage.folder import explaining_disk_errors
from tralfm_core.workspace.storage.formats.packing import (
    ESSENTIAL_MODEL_FILES,
    OPTIONAL_FILES,
    ModelRecord,
    pack_model,
    unpack_dataset,
    unpack_filling,
    unpack_trajectories,
)
from tralfm_core.workspace.storage.formats.parts import Parts, read_archive, unpacked_bytes, write_archive
from tralfm_core.workspace.storage.formats.records import Unreadable, decode, encode, replacing
from tralfm_core.workspace.storage.names import checked_name

MODEL_SUFFIX = ".tralfm"
_HEADER_FILE = "tralfm-model.json"
_LONGEST_SEGMENT_M = 100_000
_TIME_RANGE_S = (-(2**33), 2**33)  # the years 1698 to 2242


@dataclass(frozen=True)
class _Header:
    name: str
    factor_names: dict[int, str]
    stability: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class NamedModel:
    """What a model file holds."""

    name: str
    model: FactorModel
    factor_names: dict[int, str]
    stability: tuple[float, ...] | None = None


def write_model_file(file: IO[bytes], named: NamedModel) -> None:
    parts = pack_model(named.model)
    header = {_HEADER_FILE: encode(_Header(named.name, named.factor_names, named.stability))}
    essential = {each: parts[each] for each in (*ESSENTIAL_MODEL_FILES, *OPTIONAL_FILES) if each in parts}
    write_archive(file, header | essential, compress=True)


def read_model_file(source: Path | IO[bytes]) -> NamedModel:
    if isinstance(source, Path):
        try:
            with source.open("rb") as file:
                return read_model_file(file)
        except OSError as error:
            raise TralfmError(f"Cannot open {source}: {error.strerror}. Check the path.") from error
    try:
        require_memory("Opening this model file", unpacked_bytes(source), "Use a machine with more memory.")
        header = decode(read_archive(source, [_HEADER_FILE])[_HEADER_FILE], _Header, _HEADER_FILE)
        model = _rebuild(read_archive(source, ESSENTIAL_MODEL_FILES, OPTIONAL_FILES))
        _require(all(1 <= number <= model.k for number in header.factor_names), "factor names")
        if header.stability is not None:
            _require(_holds(np.array(header.stability), np.float64, model.k, 0, 1 + 1e-9), "stabilities")
    except Unreadable as problem:
        remedy = f"Check that it is a {MODEL_SUFFIX} file, or save it again from the workspace it came from."
        raise TralfmError(problem.about("The model file", remedy)) from problem
    names = {number: checked_name(name) for number, name in header.factor_names.items()}
    return NamedModel(checked_name(header.name), model, names, header.stability)


def save_model_file(path: Path, named: NamedModel) -> None:
    with explaining_disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            write_model_file(file, named)


def model_file_bytes(named: NamedModel) -> bytes:
    buffer = io.BytesIO()
    write_model_file(buffer, named)
    return buffer.getvalue()


def _rebuild(parts: Parts) -> FactorModel:
    from tralfm_core.model.fit import Checkpoint, assemble_model

    record = decode(parts["model.json"], ModelRecord, "model.json")
    settings, assignments = record.settings, parts["assignments.npy"]
    try:
        dataset, held_out = unpack_dataset(parts), unpack_trajectories(parts, "held_out")
        filling = unpack_filling(parts, dataset)
    except (KeyError, TypeError, ValueError, NotImplementedError) as error:
        raise Unreadable("its tables cannot be read") from error
    _check_tables(dataset, with_added(dataset.locations, filling.added) if filling else dataset.locations)
    if filling:
        _check_filling(filling, dataset)
    if dataset.streets:
        _check_streets(dataset.streets, dataset)
    _check_trajectories(dataset.trajectories, dataset)
    _check_trajectories(held_out, dataset)
    k = settings.k
    _require(bool(k and settings.alpha and settings.threads and record.trace), "settings")
    assert k
    _require(np.isfinite([record.sampling_seconds, *(value for _, value in record.trace)]).all(), "settings")
    habits = [each for each in astuple(record.habits) if each] if record.habits else []
    _require(all(0 <= value < np.inf for each in habits for value in each), "settings")
    _require(dataset.trajectories.lengths.max(initial=0) > settings.r, "trips")
    require_training_memory(dataset, settings)
    units = route_units(dataset, settings, filling)
    _require(_holds(assignments, np.uint16, len(units), 0, k), "assignments")
    state = Checkpoint(settings.iterations, assignments, record.trace, record.sampling_seconds, record.habits)
    return replace(assemble_model(dataset, held_out, settings, units, state, filling), engine=record.engine)


def _check_filling(filling: Filling, dataset: Dataset) -> None:
    count, total, own = filling.starts.size - 1, filling.cells.size, len(dataset.locations)
    _require(
        filling.steps.shape == (count, 2)
        and _holds(filling.steps.ravel(), np.int32, 2 * count, 0, own)
        and (np.diff(step_keys(*filling.steps.T)) > 0).all()
        and _holds(filling.cells, np.int32, total, 0, own + len(filling.added))
        and _holds(filling.starts, np.int64, count + 1, 0, total + 1)
        and _holds(np.diff(filling.starts), np.int64, count, 1, MAX_PATH_CELLS)
        and filling.added.placed.all(),
        "filled cells",
    )


def _check_tables(dataset: Dataset, places: Locations) -> None:
    texts = (places.ids, places.names, dataset.object_ids)
    _require(all(isinstance(value, str) for column in texts for value in column), "ids")
    _require(all(len(set(ids)) == len(ids) for ids in (places.ids, dataset.object_ids)), "ids")
    for degrees, limit in ((places.lon, 180), (places.lat, 90)):
        _require(degrees.dtype == np.float64 and not (np.abs(degrees) > limit).any(), "coordinates")
    _require(places.cell_size_m is None or 0 < places.cell_size_m < np.inf, "cells")
    _require(dataset.timezone in zoneinfo.available_timezones(), "times")


def _check_streets(streets: Streets, dataset: Dataset) -> None:
    from tralfm_core.places.streets.geometry import StreetGeometry
    from tralfm_core.places.streets.matching import REACH_M
    from tralfm_core.places.streets.ways import SERVICE

    count, total = len(streets.names), streets.lon_e6.size
    on_grid = dataset.locations.cell_size_m is not None
    stretches = filter(None, map(STRETCH_ID.fullmatch, dataset.locations.ids if on_grid else ()))
    _require(
        count > 0
        and all(isinstance(name, str) for name in streets.names)
        and _holds(streets.lon_e6, np.int32, total, -180_000_000, 180_000_001)
        and _holds(streets.lat_e6, np.int32, total, -90_000_000, 90_000_001)
        and _holds(streets.starts, np.int64, count + 1, 0, total + 1)
        and (streets.starts[0], streets.starts[-1]) == (0, total)
        and (np.diff(streets.starts) >= 2).all()
        and _holds(streets.classes, np.uint8, count, 0, SERVICE + 1)
        and _holds(streets.oneway, np.bool_, count, 0, 2)
        and _holds(streets.way_ids, np.int64, count, -(2**62), 2**62)
        and _holds(streets.middles, np.int32, count, -1, count)
        and 0 <= streets.reach_m <= REACH_M[1] * on_grid
        and all(int(each[1]) < 2 * count for each in stretches)
        and all(0 < length_m < _LONGEST_SEGMENT_M for length_m in StreetGeometry(streets).lengths_m),
        "streets",
    )


def _check_trajectories(trips: Trajectories, dataset: Dataset) -> None:
    count, records = trips.objects.size, trips.locations.size
    _require(
        _holds(trips.objects, np.int32, count, 0, len(dataset.object_ids))
        and _holds(trips.locations, np.int32, records, 0, len(dataset.locations))
        and _holds(trips.times_s, np.int64, records, *_TIME_RANGE_S)
        and _holds(trips.starts, np.int64, count + 1, 0, records + 1)
        and (trips.starts[0], trips.starts[-1]) == (0, records)
        and (trips.lengths >= 3).all()
        and (np.diff(trips.objects) >= 0).all(),
        "trips",
    )
    if points := trips.points:
        total = points.lon_e6.size
        _require(
            _holds(points.lon_e6, np.int32, total, -180_000_000, 180_000_001)
            and _holds(points.lat_e6, np.int32, total, -90_000_000, 90_000_001)
            and _holds(points.elapsed_s, np.int32, total, 0, 2**31)
            and _holds(points.starts, np.int64, count + 1, 0, total + 1)
            and (points.starts[0], points.starts[-1]) == (0, total)
            and _holds(points.arrivals, np.int32, records, 0, total)
            and (points.arrivals < np.repeat(points.lengths, trips.lengths)).all(),
            "GPS points",
        )


def _holds(array: np.ndarray, dtype: type, length: int, low: float, end: float) -> bool:
    if array.dtype != dtype or array.shape != (length,):
        return False
    return length == 0 or bool(low <= array.min() and array.max() < end)


def _require(sound: bool | np.bool_, what: str) -> None:
    if not sound:
        raise Unreadable(f"its {what} make no sense")
