"""The training moments that are most like a path's last, from its location and those around it.

A neighbour's likeness is the product over the aspects of 1 / (1 + sharpness · squared difference).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import kernel
from tralfm_core.model.lanes import WIDE, load_wide, splat_wide, store
from tralfm_core.predict.blend.history import Moments
from tralfm_core.predict.blend.motion import Motion, heading
from tralfm_core.predict.paths.queries import fixed

NEIGHBOURS = 256
_COMPARED, _FROM_NEAREST, _FROM_OTHERS = 1280, 1024, 256  # at most: in all, and from one location
_INDEX = 2047  # the low bits of a float that give way to a place among those compared
_UNLIKE = np.float32(1e30)


class Neighbours(NamedTuple):
    members: NDArray[np.int64]  # (Q, NEIGHBOURS) moments
    likeness: NDArray[np.float32]  # (Q, NEIGHBOURS) relative to the likest; 0 where they run out
    likest: NDArray[np.float32]  # (Q,)


def runs_to_compare(moments: Moments, around: NDArray[np.int64], asked: Motion) -> NDArray[np.int64]:
    """(Q, any, 2) first moments and sizes. A busy location gives those that head most nearly the same way."""
    begins, ends = moments.starts[around], moments.starts[around + 1]
    sizes = np.minimum(ends - begins, [_FROM_NEAREST] + [_FROM_OTHERS] * (around.shape[1] - 1))
    sizes = np.diff(sizes.cumsum(axis=1).clip(max=_COMPARED), prepend=0)
    firsts, cut = begins.copy(), (sizes > 0) & (sizes < ends - begins)
    middles = moments.keys.searchsorted((around + heading(asked)[:, None])[cut])
    firsts[cut] += (middles - (begins + sizes // 2)[cut]) % (ends - begins)[cut]
    wrapped = np.maximum(firsts + sizes - ends, 0)  # headings go round
    return np.stack([firsts, sizes - wrapped, begins, wrapped], axis=2).reshape(len(around), -1, 2)


def find_neighbours(
    known: Moments, runs: NDArray, asked: Motion, hidden: NDArray, sharp: NDArray
) -> Neighbours:
    found, members = np.empty((2, len(runs), _COMPARED + WIDE), np.int32)
    terms = np.nan_to_num(np.dstack([*asked.transpose(1, 2, 0), ~np.isnan(asked[:, 0].T) * sharp]))
    _compare((known.motion, known.trips), runs, fixed(terms, np.float32), hidden, (found.view("f4"), members))
    found.partition(NEIGHBOURS - 1)  # positive floats sort as their bits do
    places = found[:, :NEIGHBOURS] & _INDEX
    unlikeness = (found[:, :NEIGHBOURS] - places).view(np.float32)
    least, members = unlikeness.min(axis=1), members.take(places + np.c_[: members.size : members.shape[1]])
    likeness = least[:, None] / unlikeness * (unlikeness < np.minimum(least * 1e4, _UNLIKE / 2)[:, None])
    return Neighbours(members.astype(np.int64), likeness, 1 / least)


@kernel
def _compare(moments: tuple, runs: NDArray, terms: NDArray, left_out: NDArray, compared: tuple) -> None:
    """Fill `compared` with 1 / likeness and the moments. `terms` (Q, ASPECTS, 3) are x, y and sharpness."""
    (known, trips), (found, members), stride, one = moments, compared, moments[0].shape[2], splat_wide(1.0)
    for query in range(len(runs)):
        filled, row, listed, own = 0, found[query], members[query], terms[query]
        for first, size in runs[query]:
            for at in range(0, size, WIDE):  # the next run overwrites what lies beyond this one
                product = one
                for aspect in range(len(own)):
                    x = load_wide(known, 2 * aspect * stride + first + at) - splat_wide(own[aspect, 0])
                    y = load_wide(known, (2 * aspect + 1) * stride + first + at) - splat_wide(own[aspect, 1])
                    product = product * (one + splat_wide(own[aspect, 2]) * (x * x + y * y))
                store(row, filled + at, product)
                for lane in range(WIDE):
                    listed[np.uint64(filled + at + lane)] = first + at + lane
            filled += size
        for at in range(0 if left_out[query] < 0 else filled):
            row[at] = _UNLIKE if trips[np.uint32(listed[at])] == left_out[query] else row[at]
        row[filled:], listed[filled:], bits = _UNLIKE, 0, row.view(np.int32)
        for at in range(len(bits)):
            bits[at] = bits[at] & ~_INDEX | at
