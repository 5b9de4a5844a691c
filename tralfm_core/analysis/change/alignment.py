"""Another import of the same city, in the model's own location codes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset, Locations
from tralfm_core.degrees import distance_m, local_metres, middle_of
from tralfm_core.errors import TralfmError
from tralfm_core.ingest.trips.layout import Layout
from tralfm_core.model import FactorModel
from tralfm_core.progress import Progress, silent

_SAME_POLE_M = 30
_MOVED_M = 1000  # an id that is farther than this from where it was belongs to another camera
_SAME_CITY_M = 30_000
_LEAST_KNOWN = 0.1  # of the records
_REMEDY = "Choose data of the model's own city, or train a model on this data."


def aligned(model: FactorModel, dataset: Dataset, progress: Progress = silent) -> Dataset:
    """The same trips, with `model.locations` first among their locations. Refuses another city's."""
    if (dataset.shape == "passages") != (model.dataset.shape == "passages"):
        kinds = ("GPS traces", "passage records")
        ours, theirs = kinds if dataset.shape == "passages" else kinds[::-1]
        raise TralfmError(f"The model was trained on {ours}, and this data holds {theirs}. Choose {ours}.")
    if dataset.shape == "passages":
        codes = _camera_codes(model.locations, dataset.locations)
        _require_same_city(model, dataset, codes)
    else:
        _require_nearby(model.dataset, dataset)
        dataset = _on_model_grid(model.dataset, dataset, progress)
        codes = pd.Index(model.locations.ids).get_indexer(pd.Index(dataset.locations.ids))
    locations, recoded = extended(model.locations, dataset.locations, codes)
    trips = replace(dataset.trajectories, locations=recoded[dataset.trajectories.locations])
    return replace(dataset, trajectories=trips, locations=locations)


def extended(
    known: Locations, other: Locations, codes: NDArray[np.integer]
) -> tuple[Locations, NDArray[np.int32]]:
    """`known` followed by those of `other` whose code is -1, and the codes of `other` in the whole."""
    new, codes = np.flatnonzero(codes < 0), codes.astype(np.int32)
    codes[new] = len(known) + np.arange(len(new))
    ids = np.array([f"{each} (moved)" if each in known.codes else each for each in other.ids[new]], object)
    added = {"ids": ids, "names": other.names[new], "lon": other.lon[new], "lat": other.lat[new]}
    columns = {name: np.concatenate([getattr(known, name), more]) for name, more in added.items()}
    return Locations(**columns, cell_size_m=known.cell_size_m), codes


def _on_model_grid(own: Dataset, other: Dataset, progress: Progress) -> Dataset:
    """Placed anew from its GPS points, unless the grids differ only in where their ids count from."""
    ours, theirs = (Layout.from_json(each.layout).grid for each in (own, other))
    if own.is_matched or other.is_matched or not (ours and theirs and ours.cell_size_m == theirs.cell_size_m):
        from tralfm_core.places.streets.locating import relocated

        return relocated(other, own, progress)
    ids = ours.locations(theirs.cells(other.locations.ids)).ids
    return replace(other, locations=replace(other.locations, ids=ids))


def _camera_codes(known: Locations, other: Locations) -> NDArray[np.int64]:
    """(L,) each camera's code in `known`, or -1: by its id, else by its name, else by its position."""
    codes = np.full(len(other), -1)

    def pair(ours: NDArray, theirs: NDArray) -> None:
        """Pairs the cameras that are still free, where a key stands for just one on each side."""
        free = (np.setdiff1d(np.arange(len(known)), codes), np.flatnonzero(codes < 0))
        sides = (pd.Series(rows, keys[rows]) for rows, keys in zip(free, (ours, theirs), strict=True))
        left, right = (side[~side.index.duplicated(keep=False)] for side in sides)
        to, of = (side.to_numpy(np.int64) for side in left.align(right, join="inner"))
        near = ~(distance_m(known.points[to], other.points[of]) > _MOVED_M)
        codes[of[near]] = to[near]

    pair(known.ids, other.ids)
    pair(_simplified(known.ids), _simplified(other.ids))
    pair(_simplified(known.names), _simplified(other.names))
    if known.placed.any():
        pair(*_poles(known, other))
    return codes


def _simplified(texts: NDArray[np.object_]) -> NDArray[np.object_]:
    """Without what a pass through a spreadsheet changes: case, spaces and leading zeros."""
    return np.array([re.sub(r"\s+|(?<!\d)0+(?=\d)", "", text).casefold() for text in texts], object)


def _poles(known: Locations, other: Locations) -> list[NDArray[np.int64]]:
    """A number for each camera of both, shared by those that stand together."""
    from scipy.spatial import KDTree

    points = np.concatenate([known.points, other.points])
    placed, poles = np.flatnonzero(np.isfinite(points).all(axis=1)), np.arange(len(points))
    metres = local_metres(points[placed])
    poles[placed] = placed[[min(near) for near in KDTree(metres).query_ball_point(metres, _SAME_POLE_M)]]
    return np.split(poles, [len(known)])


def _require_nearby(own: Dataset, other: Dataset) -> None:
    """A new district is no other city: its trips are merely unexplained."""
    if not (own.locations.placed.any() and other.locations.placed.any()):
        return
    from scipy.spatial import KDTree

    ours, theirs = (_busy_points(each) for each in (own, other))
    middle = middle_of(ours)
    gaps_m = KDTree(local_metres(ours, middle)).query(local_metres(theirs, middle))[0]
    if np.mean(gaps_m < _SAME_CITY_M) < _LEAST_KNOWN:
        km = distance_m(middle, middle_of(theirs)) / 1000
        raise TralfmError(f"This data is from another city: it lies about {km:,.0f} km away. {_REMEDY}")


def _busy_points(dataset: Dataset) -> NDArray[np.float64]:
    """The positions of some hundred records, so that a few long trips do not stretch the city."""
    codes = dataset.trajectories.locations
    codes = codes[dataset.locations.placed[codes]]
    return dataset.locations.points[codes[:: len(codes) // 200 + 1]]


def _require_same_city(model: FactorModel, dataset: Dataset, codes: NDArray[np.int64]) -> None:
    _require_nearby(model.dataset, dataset)
    stops = codes[dataset.trajectories.locations]
    if np.mean(stops >= 0) < _LEAST_KNOWN:
        raise TralfmError(
            f"This data seems to be from another city: the model knows {np.count_nonzero(codes >= 0):,} of "
            f"its {len(codes):,} locations. Its ids are such as {', '.join(dataset.locations.ids[:3])}, and "
            f"the model's such as {', '.join(model.locations.ids[:3])}. {_REMEDY}"
        )
    if model.locations.placed.any() and dataset.locations.placed.any():
        return
    # With no coordinates, only the traffic can tell two cities that both number their cameras from 1.
    firsts = dataset.trajectories.starts[:-1]
    ours, theirs = model.units.sequences[:, :2], np.column_stack([stops[firsts], stops[firsts + 1]])
    keys = (np.sort(steps, axis=1) @ [len(model.locations), 1] for steps in (theirs, ours))
    if np.isin(*keys).mean() < _LEAST_KNOWN:
        raise TralfmError(
            "This data seems to be from another city: its locations have the model's ids, but its vehicles "
            f"do not drive between them as the model's do. {_REMEDY}"
        )
