"""Trips as sparse vectors whose cosine says how alike their routes are."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tralfm_core.dataset import Locations
from tralfm_core.degrees import local_metres
from tralfm_core.model.units import Units

# The map is coarsened until the traffic spreads over about this many squares for each factor.
_SQUARES_PER_FACTOR = 7
_RARE_FEATURE_TRIPS = 10


def route_features(units: Units, locations: Locations, k: int) -> csr_array:
    """(M, F) rows of unit length: where a trip went and which way, or which cameras it passed in turn."""
    used, columns = _in_use(units)
    sequences = units.sequences[used]
    if locations.cell_size_m is None:
        by_sequence = _steps(sequences)
    else:
        cells = local_metres(locations.points)[sequences] / locations.cell_size_m
        by_sequence = _headings(cells, np.bincount(columns), k)
    trips = csr_array((np.ones(len(units), np.float32), columns, units.starts.astype(np.int32)))
    features = trips @ by_sequence
    # Damp repeats within a trip, and damp the roads that all trips share, without letting rare ones lead.
    features.data = np.sqrt(features.data)
    totals = np.bincount(features.indices, features.data, features.shape[1])
    features.data *= ((totals + _RARE_FEATURE_TRIPS) ** -0.25).astype(np.float32)[features.indices]
    return unit_rows(features)


def unit_rows(features: csr_array) -> csr_array:
    """Scales each row to unit length, in place."""
    lengths = np.diff(features.indptr)
    squares = np.add.reduceat(np.append(features.data**2, np.float32(0)), features.indptr[:-1])
    features.data /= np.repeat(np.sqrt(squares), lengths)
    return features


def _in_use(units: Units) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The sequences that have a unit, and each unit's place among them."""
    present = np.bincount(units.sequence) > 0
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[units.sequence]


def _steps(sequences: NDArray[np.int32]) -> csr_array:
    keys = sequences[:, :-1].astype(np.int64) * (int(sequences.max()) + 1) + sequences[:, 1:]
    return _table(keys, np.ones(keys.shape))


def _headings(cells: NDArray[np.float64], traffic: NDArray[np.int64], k: int) -> csr_array:
    """(S, F) from (S, r + 1, 2) positions in cells: the share going each of four ways, near each corner.

    A sequence is shared among the four corners round it, so that little hangs on where the squares fall.
    """
    middles, moves = cells.mean(axis=1), cells[:, -1] - cells[:, 0]
    middles -= np.average(middles, axis=0, weights=traffic)
    middles /= _square_size(middles, traffic, _SQUARES_PER_FACTOR * k)
    corners = np.floor(middles)[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    nearness = (1 - np.abs(corners - middles[:, None])).prod(axis=2)
    moves[~moves.any(axis=1)] = 1  # there and back again
    shares = np.abs(moves) / np.hypot(*moves.T)[:, None]
    keys = 4 * _square_keys(corners)[:, :, None] + (np.array([0, 2]) + (moves > 0))[:, None]
    return _table(
        keys.reshape(len(cells), -1), (nearness[:, :, None] * shares[:, None]).reshape(len(cells), -1)
    )


def _square_size(cells: NDArray[np.float64], traffic: NDArray[np.int64], wanted: int) -> float:
    """The side, of one cell or more, at which the perplexity of the traffic over squares is `wanted`."""
    entropies: list[float] = []
    while not entropies or entropies[-1] > np.log(wanted):
        squares = pd.factorize(_square_keys(np.floor(cells / 2 ** len(entropies))))[0]
        shares = np.bincount(squares, traffic) / traffic.sum()
        entropies.append(-shares @ np.log(shares))
    return float(2 ** np.interp(np.log(wanted), entropies[::-1], np.arange(len(entropies))[::-1]))


def _square_keys(squares: NDArray[np.float64]) -> NDArray[np.int64]:
    return (squares[..., 0] * 2**26 + squares[..., 1]).astype(np.int64)


def _table(keys: NDArray[np.int64], values: NDArray[np.float64]) -> csr_array:
    """A row for each row of keys, and a column for each distinct key."""
    starts = np.arange(0, keys.size + 1, keys.shape[1], dtype=np.int32)
    columns = pd.factorize(keys.ravel(), sort=True)[0].astype(np.int32)
    table = csr_array((values.ravel().astype(np.float32), columns, starts))
    table.eliminate_zeros()
    return table
