"""The GPS points that a dataset keeps behind its records."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import GpsPoints, concatenated_ranges, starts_of
from tralfm_core.ingest.values.coordinates import Degrees


def points_of_trips(
    lon: Degrees,
    lat: Degrees,
    ms: NDArray[np.int64],
    begins: NDArray[np.bool_],
    kept: NDArray[np.int64],
    lengths: NDArray[np.int64],
) -> GpsPoints:
    """All the points of the trips that stay. `kept` and `lengths` are what `cutting.visits` gave."""
    firsts = kept[starts_of(lengths)[:-1]]
    edges = np.append(np.flatnonzero(begins), len(begins))
    counts = edges[np.searchsorted(edges, firsts, side="right")] - firsts
    at = concatenated_ranges(firsts, counts)
    return GpsPoints(
        starts_of(counts),
        np.rint(lon[at] * 1e6).astype(np.int32),
        np.rint(lat[at] * 1e6).astype(np.int32),
        (ms[at] // 1000 - np.repeat(ms[firsts] // 1000, counts)).astype(np.int32),
        (kept - np.repeat(firsts, lengths)).astype(np.int32),
    )


def joined_points(blocks: Sequence[GpsPoints]) -> GpsPoints:
    return GpsPoints(
        starts_of(np.concatenate([block.lengths for block in blocks])),
        np.concatenate([block.lon_e6 for block in blocks]),
        np.concatenate([block.lat_e6 for block in blocks]),
        np.concatenate([block.elapsed_s for block in blocks]),
        np.concatenate([block.arrivals for block in blocks]),
    )
