"""Ways to segments, which end at every junction, and segments to stretches of about one length."""

from itertools import count

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Streets, concatenated_ranges, starts_of
from tralfm_core.degrees import from_local_metres, local_metres
from tralfm_core.errors import TralfmError
from tralfm_core.places.streets.geometry import StreetGeometry, distances_along, point_keys, subdivided
from tralfm_core.places.streets.ways import Ways

_SHORTEST_STRETCH_M = 40  # a street that is shorter in all is part of a junction
_DRAWN_STRETCH_M = 500  # between cameras the streets are only drawn, and need not be cut finely
_CUTS_PER_STRETCH = 20
_SHARPEST_TURN = np.cos(np.radians(70))  # within a stretch, where there is a choice of ways


def build_streets(ways: Ways, stretch_m: float | None = None) -> Streets:
    stretch_m = max(stretch_m or _DRAWN_STRETCH_M, 2 * _SHORTEST_STRETCH_M)
    segments = StreetGeometry(_segments(ways, stretch_m))
    order, backward, chains = _chains(segments)
    old, lengths = segments.streets, np.diff(segments.streets.starts)[order]
    at = concatenated_ranges(old.starts[order], lengths)
    mirrored = np.repeat(2 * old.starts[order] + lengths - 1, lengths) - at
    at = np.where(np.repeat(backward, lengths), mirrored, at)
    return Streets(
        starts_of(lengths),
        old.lon_e6[at],
        old.lat_e6[at],
        old.names[order],
        old.classes[order],
        old.oneway[order],
        old.way_ids[order],
        _middles(segments.lengths_m[order], chains, stretch_m),
        ways.credit,
    )


def _segments(ways: Ways, stretch_m: float) -> Streets:
    """The ways cut at their junctions, and again wherever they would be longer than a stretch."""
    origin, starts = ways.lines[0][0], starts_of(np.array([len(line) for line in ways.lines]))
    given = local_metres(np.rint(np.concatenate(ways.lines) * 1e6) / 1e6, origin)
    metres, sources = subdivided(given, starts, stretch_m / _CUTS_PER_STRETCH)
    points = np.rint(from_local_metres(metres, origin) * 1e6).astype(np.int32)
    keys, owners = point_keys(*points.T), np.searchsorted(starts, sources, "right") - 1
    moved = np.append(True, (np.diff(keys) != 0) | (np.diff(owners) != 0))
    real = (np.diff(sources, prepend=-1) != 0)[moved]  # the others are only places where a cut may fall
    metres, owners, points, keys = metres[moved], owners[moved], points[moved], keys[moved]

    nodes, uses = np.unique(keys[real], return_counts=True)
    way_ends = (np.diff(owners, prepend=-1) != 0) | (np.diff(owners, append=-1) != 0)
    cuts = np.flatnonzero(way_ends | (real & np.isin(keys, nodes[uses > 1])))
    along = distances_along(metres)
    lengths = np.diff(along[cuts])
    parts = np.maximum(np.rint(lengths / stretch_m), 1 + (np.diff(keys[cuts]) == 0)).astype(np.int64)
    parts[np.diff(owners[cuts]) != 0] = 1
    shares = concatenated_ranges(np.zeros_like(parts), parts) / np.repeat(parts, parts)
    wanted = np.repeat(along[cuts[:-1]], parts) + shares * np.repeat(lengths, parts)
    cuts = np.union1d(cuts, np.rint(np.interp(wanted, along, np.arange(len(along)))).astype(np.int64))

    kept = np.union1d(cuts, np.flatnonzero(real))
    cuts, owners, points = np.searchsorted(kept, cuts), owners[kept], points[kept]
    within = np.diff(owners[cuts]) == 0
    firsts, counts = cuts[:-1][within], np.diff(cuts)[within] + 1
    if not len(firsts):
        raise TralfmError("The streets have no length. Give a file whose lines have two or more points.")
    at, of = concatenated_ranges(firsts, counts), owners[firsts]
    return Streets(
        starts_of(counts),
        points[at, 0],
        points[at, 1],
        np.array([ways.short_names.get(name, name) for name in ways.names], object)[of],
        np.array(ways.classes, np.uint8)[of],
        np.array(ways.oneway)[of],
        np.array(ways.way_ids, np.int64)[of],
        np.full(len(of), -1, np.int32),
    )


def _continuations(segments: StreetGeometry) -> list[int]:
    """For each end of a segment, 2s and 2s + 1, the end with which its street goes on, or -1."""
    streets, nodes = segments.streets, segments.ends.ravel()
    names = np.unique(streets.names, return_inverse=True)[1]
    kinds = np.where(streets.names == "", -1 - streets.classes.astype(np.int64), names) * 2 + streets.oneway
    kinds, order = np.repeat(kinds, 2), np.argsort(nodes, kind="stable")
    pairs = []
    for gap in count(1):
        meet = nodes[order[:-gap]] == nodes[order[gap:]]
        pairs.append(np.column_stack([order[:-gap], order[gap:]])[meet])
        if not meet.any():
            break
    one, other = np.concatenate(pairs).T

    tips = np.column_stack([streets.starts[:-1], streets.starts[1:] - 1])
    outward = segments.metres[tips.ravel()] - segments.metres[(tips + np.array([1, -1])).ravel()]
    outward /= np.hypot(*outward.T)[:, None]
    straightness = -(outward[one] * outward[other]).sum(axis=1)
    possible = (
        (kinds[one] == kinds[other])
        & (~streets.oneway[one // 2] | (one % 2 != other % 2))
        & ((straightness > _SHARPEST_TURN) | (np.bincount(nodes)[nodes[one]] == 2))
    )
    partners = [-1] * len(nodes)
    best_first = np.flatnonzero(possible)[np.argsort(-straightness[possible], kind="stable")]
    for first, second in zip(one[best_first].tolist(), other[best_first].tolist(), strict=True):
        if partners[first] < 0 and partners[second] < 0:
            partners[first], partners[second] = second, first
    return partners


def _chains(segments: StreetGeometry) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.int64]]:
    """The segments street by street, which of them must be turned round, and the number of each's street."""
    partners = _continuations(segments)
    tails, heads = range(0, len(partners), 2), range(1, len(partners), 2)
    walked, entries, chains = [False] * len(tails), [], []
    # Loose tails come first, which keeps one-way streets the right way round. Rings have no loose end.
    for chain, end in enumerate([*(end for end in (*tails, *heads) if partners[end] < 0), *tails]):
        while end >= 0 and not walked[end // 2]:
            walked[end // 2] = True
            entries.append(end)
            chains.append(chain)
            end = partners[end ^ 1]
    return np.array(entries) // 2, np.array(entries) % 2 == 1, np.unique(chains, return_inverse=True)[1]


def _middles(
    lengths_m: NDArray[np.float64], chains: NDArray[np.int64], stretch_m: float
) -> NDArray[np.int32]:
    """Cuts each street into equal stretches. For each segment, the one in the middle of its stretch."""
    totals, ends = np.bincount(chains, lengths_m), np.cumsum(lengths_m)
    parts = np.maximum(np.rint(totals / stretch_m), 1).astype(np.int64)
    shares = (ends - lengths_m / 2 - (np.cumsum(totals) - totals)[chains]) / totals[chains]
    stretches = starts_of(parts)[chains] + (shares * parts[chains]).astype(np.int64)
    _, firsts, stretches = np.unique(stretches, return_index=True, return_inverse=True)
    centres = (ends - lengths_m)[firsts] + np.bincount(stretches, lengths_m) / 2
    middles = np.searchsorted(ends, centres)[stretches]
    return np.where(totals[chains] < _SHORTEST_STRETCH_M, -1, middles).astype(np.int32)
