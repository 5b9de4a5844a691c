"""The training moments at a path's last location and those around it, and how like its own last they are.

Likeness is the product over the aspects of 1 / (1 + sharpness · squared difference). A view looks at a few
aspects only, with a fixed sharpness, so that it rests on more moments.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import inner
from tralfm_core.model.lanes import WIDE, WIDTH, load, load_wide, multiply_add, splat, splat_wide, store
from tralfm_core.predict.blend.history import Moments
from tralfm_core.predict.blend.motion import ASPECTS, POSITION, Motion, heading

_COMPARED = (1024, 512)  # at most, for each question
_OWN_SHARE, _OTHER_SHARE = 0.75, 0.1875  # of those, the most that the last location gives, and any other
_ROOM = max(_COMPARED) + WIDE
_SHARPNESS_BY_VIEW = (  # for each aspect, in the order of `motion`
    (3, 0, 0, 0, 0, 0, 0, 0, 0),  # the position, roughly
    (30, 0, 0, 0, 0, 0, 0, 0, 0),  # closely
    (300, 0.3, 0, 0, 0, 0, 0, 0, 0),  # exactly
    (3, 8, 0, 0, 0, 0, 0, 0, 0),  # the latest move
    (3, 0, 4, 2, 0, 0, 0, 0, 0),  # the course
    (3, 0.5, 0, 0, 0.7, 1, 0, 0, 0),  # the origin and the vehicle
    (3, 0.5, 0, 0, 0, 0, 0, 2, 1),  # the clock
    (10, 2, 1, 0.3, 0, 0, 3, 0, 0),  # all the motion
)
_VIEWS = np.array(_SHARPNESS_BY_VIEW, np.float32).T.copy()  # (ASPECTS, WIDTH)


class Search(NamedTuple):
    """Q paths and the moments to compare with each. The last four fields hold what `compare` finds."""

    moments: Moments
    runs: NDArray[np.int64]  # (Q, any, 2) first moments and sizes
    asked: NDArray[np.float32]  # (Q, ASPECTS, 3) x, y, and whether they are known
    listed: NDArray[np.uint32]
    likeness: NDArray[np.float32]  # relative to the likest; 0 for the trip left out
    views: NDArray[np.float32]  # (any, WIDTH)
    apart: NDArray[np.float32]  # (ASPECTS, any) squared differences


def plan_search(moments: Moments, around: NDArray[np.int64], asked: Motion, question: int) -> Search:
    """A busy location gives the moments that head most nearly the same way."""
    begins, ends, most = moments.starts[around], moments.starts[around + 1], _COMPARED[question]
    limits = (np.where(np.arange(around.shape[1]), _OTHER_SHARE, _OWN_SHARE) * most).astype(int)
    sizes = np.diff(np.minimum(ends - begins, limits).cumsum(axis=1).clip(max=most), prepend=0)
    firsts, cut = begins.copy(), (sizes > 0) & (sizes < ends - begins)
    middles = moments.keys.searchsorted((around + heading(asked)[:, None])[cut])
    firsts[cut] += (middles - (begins + sizes // 2)[cut]) % (ends - begins)[cut]
    wrapped = np.maximum(firsts + sizes - ends, 0)  # headings go round
    runs = np.stack([firsts, sizes - wrapped, begins, wrapped], axis=2).reshape(len(around), -1, 2)
    terms = np.dstack([*np.nan_to_num(asked).transpose(1, 2, 0), ~np.isnan(asked[:, 0].T)])
    found = (np.zeros(each * _ROOM, np.float32) for each in (1, WIDTH, ASPECTS))
    return Search(moments, runs, np.array(terms, np.float32, order="C"), np.zeros(_ROOM, np.uint32), *found)


@inner
def compare(search: Search, query: int, sharpness: NDArray[np.float32], left_out: int) -> int:
    """Gives the number of moments listed."""
    moments, runs, asked, listed, likeness, views, apart = search
    filled, own, known, stride, one = 0, asked[query], moments.motion, moments.motion.shape[2], splat_wide(1)
    for first, size in runs[query]:
        for at in range(0, size, WIDE):  # the next run overwrites what lies beyond this one
            product = one
            for aspect in range(ASPECTS):
                x = load_wide(known, 2 * aspect * stride + first + at) - splat_wide(own[aspect, 0])
                y = load_wide(known, (2 * aspect + 1) * stride + first + at) - splat_wide(own[aspect, 1])
                square = splat_wide(own[aspect, 2]) * multiply_add(x, x, y * y)
                store(apart, aspect * _ROOM + filled + at, square)
                product = product * multiply_add(splat_wide(sharpness[aspect]), square, one)
            store(likeness, filled + at, one / product)
            for lane in range(WIDE):
                listed[np.uint64(filled + at + lane)] = first + at + lane
        filled += size
    for at in range(0 if left_out < 0 else filled):
        likeness[at] *= moments.trips[listed[at]] != left_out
    bits, likest = likeness.view(np.int32), np.int32(1 << 24)
    for at in range(filled):  # positive floats sort as their bits do, and integers are searched faster
        likest = max(likest, bits[at])
    for at in range(filled):
        likeness[at] /= np.int32(likest).view(np.float32)
    for at in range(filled):  # in a view, all aspects but the position make one term; the whole is squared
        unlike = splat(1.0)
        for aspect in range(POSITION + 1, ASPECTS):
            unlike = multiply_add(load(_VIEWS, aspect * WIDTH), splat(apart[aspect * _ROOM + at]), unlike)
        unlike = unlike * multiply_add(load(_VIEWS, 0), splat(apart[at]), splat(1.0))
        store(views, at * WIDTH, splat(2.0) / (unlike * unlike))
    return filled
