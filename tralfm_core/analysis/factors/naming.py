"""Names such as "Weekday 04-08, centre to north-west", made from when and where a group travels."""

from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from tralfm_core.analysis.factors.place_names import Regions, place_phrases, regions_of, waypoint_phrases
from tralfm_core.analysis.factors.time_names import time_phrase
from tralfm_core.model import FactorModel


def factor_names(model: FactorModel) -> list[str]:
    regions = regions_of(model.dataset)
    cells = model.units.spread(regions.journeys * model.k)
    cells += model.assignments
    journeys = np.bincount(cells, minlength=regions.journey_count * model.k).reshape(-1, model.k)
    return group_names(model, regions, journeys, model.sequence_counts, model.time_counts)


def group_names(
    model: FactorModel,
    regions: Regions,
    journey_counts: NDArray,
    sequence_counts: NDArray,
    time_counts: NDArray,
) -> list[str]:
    """A different name for each of G groups that share out all the units. The counts are (..., G)."""
    locations, size = model.locations, time_counts.shape[1]
    places = place_phrases(regions, journey_counts)

    @cache
    def waypoints() -> list[list[str]]:
        middles = np.ascontiguousarray(model.units.sequences[:, 1])
        passes = np.column_stack([np.bincount(middles, own, len(locations)) for own in sequence_counts.T])
        return waypoint_phrases(locations, regions, passes)

    def choices(group: int) -> Iterator[str]:
        best = "No traffic"
        if time_counts[:, group].any():
            when = time_phrase(time_counts[:, group])
            yield from (f"{when}, {place}" for place in places[group])
            yield from (f"{when}, {place}" for place in waypoints()[group])
            best = f"{when}, {[*places[group], *waypoints()[group], 'all over'][0]}"
        yield best
        yield from (f"{best} ({number})" for number in count(2))

    names: list[str] = []
    for group in range(size):
        names.append(next(name for name in choices(group) if name not in names))
    return names
