"""Names such as "Weekday 04-08, downtown to Porto Airport", made from when and where a group travels."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, count

from numpy.typing import NDArray

from tralfm_core.analysis.factors.groups import Group, factor_groups
from tralfm_core.analysis.factors.place_names import PlacePhrases
from tralfm_core.analysis.factors.time_names import own_hours
from tralfm_core.model import FactorModel

NOWHERE = "all over"
"""The place of a group that no place is true of."""
# Only our own words get a capital. A name that the user gave stays as typed.
_OUR_WORD = re.compile(
    r"(north|south|east|west|centre|central|downtown|the|around|from|to|via|between|all)([ -]|$)"
)


def factor_names(model: FactorModel) -> list[str]:
    return group_names(model, factor_groups(model), model.time_counts)


def group_names(model: FactorModel, groups: Sequence[Group], time_counts: NDArray) -> list[str]:
    """A different name for each of G groups, which have these time-bin counts (B, G)."""
    phrases = PlacePhrases(model.dataset, Group.of(model.units.lengths))

    def choices(at: int) -> Iterator[str]:
        best = "No traffic"
        if len(groups[at]):
            when = own_hours(model, groups[at], time_counts[:, at])
            places = phrases.of(groups[at])
            names = (_name(when, place) for place in chain([next(places, NOWHERE)], places))
            yield (best := next(names))
            yield from names
        yield best
        yield from (f"{best} ({number})" for number in count(2))

    names: list[str] = []
    for at in range(len(groups)):
        names.append(next(name for name in choices(at) if name not in names))
    return names


def capitalised(place: str) -> str:
    return place[0].upper() + place[1:] if _OUR_WORD.match(place) else place


def _name(when: str, place: str) -> str:
    return f"{when}, {place}" if when else capitalised(place)
