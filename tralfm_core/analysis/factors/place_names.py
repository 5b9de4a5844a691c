"""The "where" of a name, such as "centre to north-west", from where a group's trips begin and end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.coherence import top_rows
from tralfm_core.analysis.geography import has_map
from tralfm_core.dataset import Dataset, Locations
from tralfm_core.degrees import local_metres

DIRECTIONS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")
_SECTORS = 16
# A direction spans a quarter turn, so that no flow falls between two. Its flanks count for less.
_SECTOR_WEIGHTS = (0.75, 1, 1, 0.75)
_CENTRE_SHARE = 0.3  # of all trip ends
_MOST_NAMED = 60  # locations, where there is no map
_LEAST_SHARE = 1 / 3  # of the group's traffic, which a phrase must be true of
_LEAST_RETURN = 0.3  # of a flow called two-way, which its lesser direction must hold
_PAIR_FORMS = ("{0} to {1}", "{0} to {1} and back")
_SINGLE_FORMS = ("around {0}", "from {0}", "to {0}", "to and from {0}")
_PAIR_BONUS = 1.4  # naming both ends says more


@dataclass(frozen=True, eq=False)
class Regions:
    """R named regions, which may overlap, made of Z zones, which do not."""

    names: list[str]
    article: str  # before a name that stands alone
    zones: NDArray[np.float64]  # (R, Z) how fully the region includes the zone, from 0 to 1
    zone_of: NDArray[np.int64]  # (L,) each location's zone
    journeys: NDArray[np.int64]  # (M,) each trajectory's first zone × Z + its last zone

    @property
    def journey_count(self) -> int:
        return int(self.zones.shape[1] ** 2)


def regions_of(dataset: Dataset) -> Regions:
    """The centre and eight points of the compass or, without a map, the commonest trip ends themselves."""
    trajectories, locations = dataset.trajectories, dataset.locations
    ends = trajectories.locations[np.stack([trajectories.starts[:-1], trajectories.starts[1:] - 1])]
    uses = np.bincount(ends.ravel(), minlength=len(locations))
    # The last zone holds the locations that are in no region.
    if has_map(locations) and uses[locations.placed].any():
        names, article, zone_of = [*DIRECTIONS, "centre"], "the ", _compass_zones(dataset, uses)
        zones = np.zeros((len(names), _SECTORS + 2))
        for direction in range(len(DIRECTIONS)):
            zones[direction, np.arange(2 * direction - 2, 2 * direction + 2) % _SECTORS] = _SECTOR_WEIGHTS
        zones[-1, _SECTORS] = 1
    else:
        common = top_rows(uses, _MOST_NAMED)
        names, article = locations.names[common].tolist(), ""
        zone_of = np.full(len(locations), len(common))
        zone_of[common] = np.arange(len(common))
        zones = np.eye(len(common), len(common) + 1)
    return Regions(names, article, zones, zone_of, zone_of[ends[0]] * zones.shape[1] + zone_of[ends[1]])


def _compass_zones(dataset: Dataset, uses: NDArray[np.int64]) -> NDArray[np.int64]:
    """(L,) a sector, counted from due east towards north; next comes the centre, and then no coordinates."""
    locations = dataset.locations
    placed = locations.placed

    def among_ends(values: NDArray[np.float64], share: float) -> float:
        return float(np.quantile(values[placed], share, weights=uses[placed], method="inverted_cdf"))

    points = np.nan_to_num(local_metres(locations.points))
    east, north = (axis - (among_ends(axis, 0.49) + among_ends(axis, 0.51)) / 2 for axis in points.T)
    distance = np.hypot(east, north)
    zones = np.floor(np.arctan2(north, east) / (2 * np.pi) * _SECTORS).astype(np.int64) % _SECTORS
    # With a handful of trip ends, the nearest may lie at the edge of town.
    zones[distance <= min(among_ends(distance, _CENTRE_SHARE), distance[placed].max() / 2)] = _SECTORS
    return np.where(placed, zones, _SECTORS + 1)


def place_phrases(regions: Regions, counts: NDArray) -> list[list[str]]:
    """For each of G groups with journey counts (Z², G), the phrases that are true of it, most telling first.

    A phrase tells much if it is true of much of the group's traffic, and of little of all traffic.
    """
    usual = _coverage(regions.zones, counts.sum(axis=1))[0]
    size = len(regions.names)
    texts = [form.format(a, b) for form in _PAIR_FORMS for a in regions.names for b in regions.names]
    bonus = np.repeat([_PAIR_BONUS, 1], [len(texts), len(_SINGLE_FORMS) * size])
    texts += [form.format(regions.article + name) for form in _SINGLE_FORMS for name in regions.names]
    phrases = []
    for group in counts.T:
        share, apt = _coverage(np.ceil(regions.zones), group)
        scores = bonus * _telling(_coverage(regions.zones, group)[0], usual) * (apt & (share >= _LEAST_SHARE))
        phrases.append([texts[row] for row in top_rows(scores, len(scores))])
    return phrases


def waypoint_phrases(locations: Locations, regions: Regions, passes: NDArray) -> list[list[str]]:
    """The same from where each group's units are (L, G), for groups whose trips end all over."""
    shares = passes / np.maximum(passes.sum(axis=0), 1)
    usual = passes.sum(axis=1) / passes.sum()
    inside = regions.zones[:, regions.zone_of]
    phrases: list[list[str]] = []
    for share in shares.T:
        phrases.append([])
        if regions.article:
            scores = _telling(inside @ share, inside @ usual) * (np.ceil(inside) @ share >= _LEAST_SHARE)
            phrases[-1] += [f"through the {regions.names[row]}" for row in top_rows(scores, len(scores))]
        if locations.cell_size_m is None:  # a cell's name tells nobody anything
            phrases[-1] += [f"via {locations.names[row]}" for row in top_rows(_telling(share, usual), 3)]
    return phrases


def _telling(share: NDArray[np.float64], usual: NDArray[np.float64]) -> NDArray[np.float64]:
    return share * np.log1p(share / np.maximum(usual, 1e-12))


def _coverage(zones: NDArray, counts: NDArray) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For each phrase, the share of these journeys (Z²,) that it is true of, and whether it may be used."""
    journeys = counts.reshape(zones.shape[1], -1) / max(counts.sum(), 1)
    flow = zones @ journeys @ zones.T
    out, into = ((zones @ each * (zones == 0)).sum(axis=1) for each in (journeys, journeys.T))
    apart, always = zones @ zones.T == 0, np.ones(len(zones), bool)
    returns, both_ways = _is_two_way(flow, flow.T), _is_two_way(out, into)
    shares = [flow, flow + flow.T, flow.diagonal(), out, into, out + into]
    apt = [apart & ~returns, apart & returns & (flow >= flow.T), always, ~both_ways, ~both_ways, both_ways]
    return np.concatenate(shares, axis=None), np.concatenate(apt, axis=None)


def _is_two_way(there: NDArray[np.float64], back: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.minimum(there, back) >= _LEAST_RETURN * (there + back)
