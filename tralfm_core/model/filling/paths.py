"""The likely path across each gap: the shortest, where a cell with many records counts as shorter.

Records pile up on roads, so this follows a road round a bend where a straight line would leave it. A path
goes from cell to cell through their sides, as a road does, so trips along one road get the same sequences.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.compiling import compiled
from tralfm_core.dataset import Dataset, Locations, starts_of
from tralfm_core.ingest.trips.grid import Grid
from tralfm_core.model.filling.gaps import MAX_GAP_CELLS, Filling, batches, next_locations, step_keys

_WRAP = 2048  # costs are kept by row and column modulo this, so that a stray point costs no memory
_STRAYING = 1e-3
_REACH = 2 * MAX_GAP_CELLS  # rows that a path may lie from its start


def find_filling(dataset: Dataset, like: Dataset) -> Filling | None:
    """None for cameras. Paths follow the records of `like`, whose locations come first in the dataset's."""
    if not (stored := like.layout.get("grid")):
        return None
    grid, locations = Grid(**stored), dataset.locations
    cells = np.zeros((len(locations), 2), np.int64)
    cells[locations.is_cell] = grid.cells(locations.ids[locations.is_cell])
    visits = np.bincount(like.trajectories.locations, minlength=len(locations))
    counts = np.ones((_WRAP, _WRAP), np.float32)
    np.add.at(counts, tuple((cells % _WRAP).T), (visits * locations.is_cell).astype(np.float32))
    costs = np.reciprocal(np.sqrt(np.sqrt(counts)), dtype=np.float32)

    steps = _distinct_steps(dataset)
    steps = steps[locations.is_cell[steps].all(axis=1)]
    first_row = cells[locations.is_cell, 0].min(initial=2**31) - _REACH
    scales = grid.columns_per_degree(np.arange(first_row, cells[:, 0].max(initial=0) + _REACH + 1))
    lengths, passed = _cheapest_paths(cells[steps], costs, scales, first_row)
    if not len(passed):
        return None
    codes, added = _codes(passed, cells, locations, grid)
    return Filling(steps[lengths > 0], starts_of(lengths[lengths > 0]), codes, added)


def _distinct_steps(dataset: Dataset) -> NDArray[np.int32]:
    """(G, 2) ascending."""
    keys = [pd.unique(step_keys(b.locations, next_locations(b))) for b in batches(dataset.trajectories)]
    return np.column_stack(np.divmod(np.sort(pd.unique(np.concatenate(keys))), 2**31 - 1)).astype(np.int32)


def _codes(
    passed: NDArray[np.int32], cells: NDArray[np.int64], locations: Locations, grid: Grid
) -> tuple[NDArray[np.int32], Locations]:
    """The code of each cell passed, and the cells that `locations` lacks, whose codes follow its own."""
    known = np.where(locations.is_cell[:, None], cells, -1 - np.arange(len(cells))[:, None])
    both = np.vstack([known.astype(np.int32), passed])
    codes, distinct = pd.factorize(both.view(np.int64).ravel())
    added = distinct[len(cells) :].view(np.int32).reshape(-1, 2).astype(np.int64)
    return codes[len(cells) :].astype(np.int32), grid.locations(added)


def _cheapest_paths(
    ends: NDArray[np.int64], costs: NDArray[np.float32], scales: NDArray[np.float64], first_row: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """For (G, 2, 2) pairs of cells: how many cells lie between, and those cells (n, 2), end to end."""
    lengths, found, done = np.zeros(len(ends), np.int64), [np.zeros((0, 2), np.int32)], 0
    while done < len(ends):
        passed = np.empty((1 << 20, 2), np.int32)
        steps, count = _search(ends[done:], costs, scales, first_row, lengths[done:], passed)
        found.append(passed[:count])
        done += steps
    return lengths, np.concatenate(found)


@compiled
def _search(
    ends: NDArray, costs: NDArray, scales: NDArray, first_row: int, lengths: NDArray, passed: NDArray
) -> tuple[int, int]:
    """Fill `lengths` and `passed` until one is full, and say how far each got.

    A path moves on along the gap's longer axis and never back, so the cheapest follows from one sweep
    along it. Across, it may swing out by a quarter of the gap.
    """
    best = np.empty((MAX_GAP_CELLS + 1, 2 * MAX_GAP_CELLS), np.float32)
    came = np.empty(best.shape, np.int8)  # 0: from the line before; ±1: from beside, in the same line
    line = np.empty(best.shape[1], np.float32)
    shifts = np.empty(2 * _REACH + 1, np.int64)
    count = 0
    for step in range(len(ends)):
        if count + best.size > len(passed):
            return step, count
        row, column = ends[step, 0, 0], ends[step, 0, 1]
        north = ends[step, 1, 0] - row
        if abs(north) > MAX_GAP_CELLS:
            continue
        # Each degree of latitude has columns of its own width, so the numbering jumps between two.
        here = scales[row - first_row]
        east = (
            ends[step, 1, 1] - column - round((column + 0.5) * (scales[row + north - first_row] / here - 1))
        )
        length = max(abs(north), abs(east))
        if length > MAX_GAP_CELLS or abs(north) + abs(east) < 2:
            continue
        swing = length // 4 + 1
        for rows in range(min(north, 0) - swing, max(north, 0) + swing + 1):
            shifts[rows + _REACH] = round((column + 0.5) * (scales[row + rows - first_row] / here - 1))
        upright = abs(north) == length
        across = east if upright else north
        low, width = min(across, 0) - swing, abs(across) + 2 * swing + 1
        onward = 1 if (north if upright else east) > 0 else -1

        for along in range(length + 1):
            for at in range(width):
                rows, columns = (along * onward, low + at) if upright else (low + at, along * onward)
                line[at] = costs[(row + rows) % _WRAP, (column + columns + shifts[rows + _REACH]) % _WRAP]
                # Among paths that cost the same, as over cells without a record, keep to the straight line.
                line[at] += _STRAYING * abs(low + at - across * along / length)
                cost, move = np.float32(0.0 if at == -low else np.inf), 0
                if along:
                    cost = best[along - 1, at] + line[at]
                if at and best[along, at - 1] + line[at] < cost:
                    cost, move = best[along, at - 1] + line[at], -1
                best[along, at], came[along, at] = cost, move
            for at in range(width - 2, -1, -1):
                if best[along, at + 1] + line[at] < best[along, at]:
                    best[along, at], came[along, at] = best[along, at + 1] + line[at], 1

        along, at, first = length, across - low, count
        while True:
            move = came[along, at]
            along, at = (along, at + move) if move else (along - 1, at)
            if along == 0 and at == -low:
                break
            rows, columns = (along * onward, low + at) if upright else (low + at, along * onward)
            passed[count, 0], passed[count, 1] = row + rows, column + columns + shifts[rows + _REACH]
            count += 1
        lengths[step] = count - first
        for offset in range(lengths[step] // 2):  # it was traced from its end
            for axis in range(2):
                early, late = passed[first + offset, axis], passed[count - 1 - offset, axis]
                passed[first + offset, axis], passed[count - 1 - offset, axis] = late, early
    return len(ends), count
