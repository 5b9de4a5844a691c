"""Datasets and models as parts, and back. The names here are the stored format."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from tralfm_core.dataset import Dataset, GpsPoints, Locations, Places, Shape, Streets, Trajectories
from tralfm_core.model import FactorModel, ModelSettings, Units
from tralfm_core.model.filling.gaps import Filling
from tralfm_core.model.habits import Habits
from tralfm_core.model.settings import PAPER_ENGINE
from tralfm_core.places.naming import named_dataset
from tralfm_core.workspace.storage.formats.parts import Parts
from tralfm_core.workspace.storage.formats.records import Unreadable, decode, encode

_TRAJECTORY_ARRAYS = ("starts", "objects", "locations", "times_s")
_POINT_ARRAYS = ("starts", "lon_e6", "lat_e6", "elapsed_s", "arrivals")
_STREET_ARRAYS = ("starts", "lon_e6", "lat_e6", "classes", "oneway", "way_ids", "middles")
_FILLING_ARRAYS = ("steps", "starts", "cells")
_UNIT_ARRAYS = ("sequences", "starts", "sequence", "time_bin")
_COUNT_ARRAYS = ("sequence_counts", "object_counts", "time_counts")

DATASET_FILES = (
    "dataset.json",
    "locations.parquet",
    "objects.parquet",
    *(f"trajectories.{name}.npy" for name in _TRAJECTORY_ARRAYS),
)
ESSENTIAL_MODEL_FILES = (
    *DATASET_FILES,
    "model.json",
    "assignments.npy",
    *(f"held_out.{name}.npy" for name in _TRAJECTORY_ARRAYS),
)
"""These define a model. Its other files follow from them, and are stored to make loading quick."""
MODEL_FILES = (
    *ESSENTIAL_MODEL_FILES,
    *(f"units.{name}.npy" for name in _UNIT_ARRAYS),
    *(f"{name}.npy" for name in _COUNT_ARRAYS),
)
OPTIONAL_FILES = (
    *(f"{group}.points.{name}.npy" for group in ("trajectories", "held_out") for name in _POINT_ARRAYS),
    "places.parquet",
    "streets.json",
    "streets.parquet",
    *(f"streets.{name}.npy" for name in _STREET_ARRAYS),
    "filling.parquet",
    *(f"filling.{name}.npy" for name in _FILLING_ARRAYS),
)
"""These belong to a dataset or define a model too, but only some have them."""


@dataclass(frozen=True)
class _DatasetRecord:
    timezone: str
    shape: Shape
    cell_size_m: float | None
    layout: dict[str, Any]
    pseudonymised: bool
    simulated: bool
    credit: str


@dataclass(frozen=True)
class _StreetsRecord:
    credit: str
    reach_m: float


@dataclass(frozen=True)
class ModelRecord:
    settings: ModelSettings
    trace: tuple[tuple[int, float], ...]
    sampling_seconds: float
    engine: str = PAPER_ENGINE
    habits: Habits | None = None


def pack_dataset(dataset: Dataset) -> Parts:
    places = dataset.locations
    record = _DatasetRecord(
        dataset.timezone,
        dataset.shape,
        places.cell_size_m,
        dict(dataset.layout),
        dataset.pseudonymised,
        dataset.simulated,
        dataset.credit,
    )
    return {
        "dataset.json": encode(record),
        "locations.parquet": _pack_locations(places),
        "objects.parquet": pa.table({"id": _text(dataset.object_ids)}),
        **_pack_trajectories(dataset.trajectories, "trajectories"),
        **_pack_places(dataset.places),
        **_pack_streets(dataset.streets),
    }


def unpack_dataset(parts: Parts) -> Dataset:
    record = decode(parts["dataset.json"], _DatasetRecord, "dataset.json")
    dataset = Dataset(
        unpack_trajectories(parts, "trajectories"),
        _unpack_locations(parts["locations.parquet"], record.cell_size_m),
        parts["objects.parquet"]["id"].to_numpy(),
        record.timezone,
        record.shape,
        record.layout,
        record.pseudonymised,
        record.simulated,
        record.credit,
        places=_unpack_places(parts),
        streets=_unpack_streets(parts),
    )
    return named_dataset(dataset)  # format 1 stored a cell's id as its name


def _pack_locations(locations: Locations) -> pa.Table:
    return pa.table(
        {
            "id": _text(locations.ids),
            "name": _text(locations.names),
            "lon": locations.lon,
            "lat": locations.lat,
        }
    )


def _unpack_locations(table: pa.Table, cell_size_m: float | None) -> Locations:
    ids, names, lon, lat = (np.array(table[name].to_numpy()) for name in ("id", "name", "lon", "lat"))
    return Locations(ids, names, lon, lat, cell_size_m)


def _pack_filling(filling: Filling | None) -> Parts:
    if filling is None:
        return {}
    return {
        "filling.parquet": _pack_locations(filling.added),
        **_pack_arrays(filling, "filling.", _FILLING_ARRAYS),
    }


def unpack_filling(parts: Parts, dataset: Dataset) -> Filling | None:
    if "filling.parquet" not in parts:
        return None
    added = _unpack_locations(parts["filling.parquet"], dataset.locations.cell_size_m)
    return Filling(added=added, **_unpack_arrays(parts, "filling.", _FILLING_ARRAYS))


def _pack_places(places: Places | None) -> Parts:
    if places is None:
        return {}
    return {"places.parquet": pa.table({"name": _text(places.names), "shape": places.shapes})}


def _unpack_places(parts: Parts) -> Places | None:
    if "places.parquet" not in parts:
        return None
    import shapely

    table = parts["places.parquet"]
    names, shapes = table["name"], table["shape"]
    if (names.type, shapes.type, names.null_count) == (pa.string(), pa.binary(), 0):
        read = shapely.from_wkb(shapes.to_numpy(), on_invalid="ignore")
        if np.isin(shapely.get_type_id(read), (0, 3)).all() and (abs(shapely.bounds(read)) <= 180).all():
            return Places(names.to_numpy(), shapes.to_numpy())  # points and polygons, none of them empty
    raise Unreadable("its places make no sense")


def _pack_streets(streets: Streets | None) -> Parts:
    if streets is None:
        return {}
    return {
        "streets.json": encode(_StreetsRecord(streets.credit, streets.reach_m)),
        "streets.parquet": pa.table({"name": _text(streets.names)}),
        **_pack_arrays(streets, "streets.", _STREET_ARRAYS),
    }


def _unpack_streets(parts: Parts) -> Streets | None:
    if "streets.json" not in parts:
        return None
    record, names = (
        decode(parts["streets.json"], _StreetsRecord, "streets.json"),
        parts["streets.parquet"]["name"],
    )
    return Streets(
        names=names.to_numpy(), **vars(record), **_unpack_arrays(parts, "streets.", _STREET_ARRAYS)
    )


def unpack_trajectories(parts: Parts, group: str) -> Trajectories:
    points = None
    if f"{group}.points.starts.npy" in parts:
        points = GpsPoints(**_unpack_arrays(parts, f"{group}.points.", _POINT_ARRAYS))
    return Trajectories(**_unpack_arrays(parts, f"{group}.", _TRAJECTORY_ARRAYS), points=points)


def _pack_trajectories(trips: Trajectories, group: str) -> Parts:
    points = _pack_arrays(trips.points, f"{group}.points.", _POINT_ARRAYS) if trips.points else {}
    return _pack_arrays(trips, f"{group}.", _TRAJECTORY_ARRAYS) | points


def pack_model(model: FactorModel) -> Parts:
    return {
        **pack_dataset(model.dataset),
        "model.json": encode(
            ModelRecord(model.settings, model.trace, model.sampling_seconds, model.engine, model.habits)
        ),
        **_pack_filling(model.filling),
        "assignments.npy": model.assignments,
        **_pack_trajectories(model.held_out, "held_out"),
        **_pack_arrays(model.units, "units.", _UNIT_ARRAYS),
        **_pack_arrays(model, "", _COUNT_ARRAYS),
    }


def unpack_model(parts: Parts) -> FactorModel:
    record = decode(parts["model.json"], ModelRecord, "model.json")
    dataset = unpack_dataset(parts)
    return FactorModel(
        dataset=dataset,
        held_out=unpack_trajectories(parts, "held_out"),
        settings=record.settings,
        units=Units(**_unpack_arrays(parts, "units.", _UNIT_ARRAYS)),
        assignments=parts["assignments.npy"],
        trace=record.trace,
        sampling_seconds=record.sampling_seconds,
        engine=record.engine,
        filling=unpack_filling(parts, dataset),
        habits=record.habits,
        **_unpack_arrays(parts, "", _COUNT_ARRAYS),
    )


def _text(values: np.ndarray) -> pa.Array:
    return pa.array(values, pa.string())


def _pack_arrays(owner: object, prefix: str, names: tuple[str, ...]) -> Parts:
    return {f"{prefix}{name}.npy": getattr(owner, name) for name in names}


def _unpack_arrays(parts: Parts, prefix: str, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: parts[f"{prefix}{name}.npy"] for name in names}
