"""How a sweep is shared among threads.

With P threads, the objects are cut into P ranges and the sequences into P ranges, each with about as many
units. In round j, thread i samples the units of object range i whose sequence is in range (i + j) mod P.
No two threads then touch the same sequence, object or trajectory, so those tables are shared, exact and
free of locks. With one thread there is one block, in the data's own order.
"""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.model.gibbs.kernel import Block
from tralfm_core.model.units import Units


def plan_rounds(
    units: Units, owners: NDArray[np.int32], objects: NDArray, bins: NDArray, threads: int
) -> list[list[Block]]:
    """For each round, a block for each thread.

    `owners` (M,) are the trajectories' objects, ascending. `objects` (M,) and `bins` (U,) are the rows of
    the count tables, which are all zero for a term that is switched off.
    """
    owner_parts = _equal_parts(np.bincount(owners, weights=units.lengths), threads)[owners]
    edges = np.searchsorted(owner_parts, np.arange(threads + 1))
    sequence_parts = _equal_parts(np.bincount(units.sequence), threads)
    rounds: list[list[Block]] = [[] for _ in range(threads)]
    for thread in range(threads):
        first, end = edges[thread], edges[thread + 1]
        span = slice(units.starts[first], units.starts[end])
        parts = sequence_parts[units.sequence[span]]
        order = np.argsort(parts, kind="stable")
        trajectory = np.repeat(np.arange(first, end, dtype=np.int32), units.lengths[first:end])
        pieces = np.split(order, np.cumsum(np.bincount(parts, minlength=threads))[:-1])
        for turn in range(threads):
            piece = pieces[(thread + turn) % threads]
            rounds[turn].append(_block(units, piece + span.start, trajectory[piece], objects, bins))
    return rounds


def _equal_parts(sizes: NDArray, parts: int) -> NDArray[np.uint8]:
    """The part that each item's middle falls in, when the items are laid end to end."""
    middles = np.cumsum(sizes) - sizes / 2
    return np.minimum(middles * parts // sizes.sum(), parts - 1).astype(np.uint8)


def _block(units: Units, position: NDArray, trajectory: NDArray, objects: NDArray, bins: NDArray) -> Block:
    time_bin = bins[position]
    closes = np.ones(len(position), bool)
    closes[:-1] = (trajectory[1:] != trajectory[:-1]) | (time_bin[1:] != time_bin[:-1])
    last = np.flatnonzero(closes)
    owner = trajectory[last]
    runs = np.stack([last + 1, units.starts[owner], units.starts[owner + 1], objects[owner], time_bin[last]])
    return Block(
        units.sequence[position].view(np.uint32),
        position.astype(np.uint32),
        np.ascontiguousarray(runs.T, np.uint32),
    )
