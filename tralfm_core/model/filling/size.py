"""How many records a dataset will have once it is filled, judged without filling it."""

import numpy as np

from tralfm_core.dataset import Dataset
from tralfm_core.degrees import local_metres
from tralfm_core.model.filling.gaps import MAX_GAP_CELLS

_SAMPLED_RECORDS = 20_000


def filled_records(dataset: Dataset) -> int:
    """A little too few, since it takes each gap to be crossed without a detour."""
    trips, locations = dataset.trajectories, dataset.locations
    total = len(trips.locations)
    if locations.cell_size_m is None or total < 2:
        return total
    at = np.arange(0, total - 1, 1 + total // _SAMPLED_RECORDS)
    steps = trips.locations[at[:, None] + np.arange(2)]
    cells = abs(np.diff(local_metres(locations.points)[steps], axis=1)[:, 0]) / locations.cell_size_m
    within_trip = trips.starts[trips.starts.searchsorted(at + 1)] != at + 1
    filled = within_trip & locations.is_cell[steps].all(axis=1) & (cells.max(axis=1) <= MAX_GAP_CELLS)
    return round(total * (1 + np.maximum(cells.round().sum(axis=1) - 1, 0)[filled].sum() / len(at)))
