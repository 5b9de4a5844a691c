"""The GPS points that a dataset keeps behind its records."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import GpsPoints, concatenated_ranges, starts_of
from tralfm_core.degrees import distance_m
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.values.coordinates import Degrees

_SAMPLE_STEPS = 5000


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


def note_spacing(points: GpsPoints, cell_size_m: float, log: ImportLog) -> None:
    """Tell the usual time and distance from one point to the next, which decide how large cells should be."""
    at = np.arange(0, len(points.elapsed_s) - 1, len(points.elapsed_s) // _SAMPLE_STEPS + 1)
    at = at[points.starts[np.searchsorted(points.starts, at + 1)] != at + 1]  # not from one trip to the next
    seconds = points.elapsed_s[at + 1] - points.elapsed_s[at]
    usual_s = np.median(seconds) or seconds.mean()  # most steps are 0 where times are given to the minute
    usual_m = np.median(distance_m(points.degrees(at), points.degrees(at + 1)))
    time = f"{usual_s:.0f} s" if usual_s < 120 else f"{usual_s / 60:.0f} min"
    log.assumed["GPS points"] = f"usually {time} and {usual_m:,.0f} m apart"
    if usual_m > 2 * cell_size_m:
        log.notes.append(
            f"At {usual_m:,.0f} m from point to point, a trip skips most of its {cell_size_m:g} m cells. "
            "Training fills them in along straight lines; larger cells (--cell-size) leave less to fill."
        )
