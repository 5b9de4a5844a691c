"""Square cells for GPS points.

A point's cell depends on nothing but the point and the cell size, so files can be read in blocks and in any
order. A row of cells takes its width from the middle of the whole degree of latitude that holds its centre,
which keeps them square to about 1%. Ids count rows and columns from the south-west corner of the dataset.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.dataset import Locations
from tralfm_core.degrees import METRES_PER_DEGREE, east_scale
from tralfm_core.ingest.values.coordinates import Degrees

_EAST_SCALES = east_scale(np.arange(-90, 91) + 0.5)
_COLUMNS = 2**24  # in a key: more than fit around the equator


@dataclass(frozen=True)
class Grid:
    cell_size_m: float
    first_row: int = 0
    first_column: int = 0

    def keys(self, lon: Degrees, lat: Degrees) -> NDArray[np.int64]:
        """One number for each point's cell."""
        per_degree = METRES_PER_DEGREE / self.cell_size_m
        rows = ((lat + 90) * per_degree).astype(np.int64)
        degrees = ((rows + 0.5) / per_degree).astype(np.intp)
        columns = lon * (_EAST_SCALES * per_degree)[degrees] + _COLUMNS // 2
        return rows * _COLUMNS + columns.astype(np.int64)

    def ids(self, keys: NDArray[np.int64]) -> NDArray[np.object_]:
        cells = zip(
            (keys // _COLUMNS - self.first_row).tolist(),
            (keys % _COLUMNS - self.first_column).tolist(),
            strict=True,
        )
        return np.array([f"r{row}c{column}" for row, column in cells], object)

    def cells(self, ids: NDArray[np.object_]) -> NDArray[np.int64]:
        """(n, 2) the rows of these cells from the South Pole, and their columns from Greenwich."""
        numbers = np.array([each[1:].split("c") for each in ids], np.int64).reshape(-1, 2)
        return numbers + np.array([self.first_row, self.first_column - _COLUMNS // 2])

    def columns_per_degree(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        per_degree = METRES_PER_DEGREE / self.cell_size_m
        return _EAST_SCALES[np.clip((rows + 0.5) / per_degree, 0, 180).astype(np.intp)] * per_degree

    def locations(self, cells: NDArray[np.int64]) -> Locations:
        """(n, 2) rows and columns as locations at their centres."""
        rows, columns = cells.T
        ids = self.ids(rows * _COLUMNS + columns + _COLUMNS // 2)
        lon = np.clip((columns + 0.5) / self.columns_per_degree(rows), -180, 180)
        lat = np.clip((rows + 0.5) * self.cell_size_m / METRES_PER_DEGREE - 90, -90, 90)
        return Locations(ids, ids, lon, lat, float(self.cell_size_m))


class CellCounter:
    """Numbers cells as they turn up, and adds up their points to draw each at their mean."""

    def __init__(self, cell_size_m: float) -> None:
        self._grid = Grid(cell_size_m)
        self._keys = pd.Index(np.zeros(0, np.int64))
        self._sums = np.zeros((3, 0), np.int64)  # points, and millionths of a degree: exact in any order

    def add(self, lon: Degrees, lat: Degrees) -> NDArray[np.int32]:
        """The number of each point's cell."""
        cells, keys = pd.factorize(self._grid.keys(lon, lat))
        numbers = self._keys.get_indexer(pd.Index(keys))
        new = numbers < 0
        if new.any():
            numbers[new] = len(self._keys) + np.arange(new.sum())
            self._keys = self._keys.append(pd.Index(keys[new]))
            self._sums = np.pad(self._sums, ((0, 0), (0, int(new.sum()))))
        for sums, weights in zip(self._sums, (None, np.rint(lon * 1e6), np.rint(lat * 1e6)), strict=True):
            sums[numbers] += np.bincount(cells, weights).astype(np.int64)
        return numbers.astype(np.int32)[cells]

    def finish(self, cells: NDArray[np.int32]) -> tuple[Grid, Locations, NDArray[np.int32]]:
        """The locations that these cell numbers use, and the numbers as codes into them."""
        seen = np.zeros(len(self._keys), bool)
        seen[cells] = True
        used = np.flatnonzero(seen)
        keys = self._keys.to_numpy()[used]
        grid = Grid(self._grid.cell_size_m, int((keys // _COLUMNS).min()), int((keys % _COLUMNS).min()))
        ids = grid.ids(keys)
        order = np.argsort(ids)
        codes = np.zeros(len(seen), np.int32)
        codes[used[order]] = np.arange(len(used))
        lon, lat = self._sums[1:, used[order]] / self._sums[0, used[order]] / 1e6
        return grid, Locations(ids[order], ids[order], lon, lat, float(grid.cell_size_m)), codes[cells]
