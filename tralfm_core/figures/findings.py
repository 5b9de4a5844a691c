"""The few sentences that Overview and the report open with. Only solid factors are spoken of."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from numpy.typing import NDArray

from tralfm_core.analysis.factors.glance import Glance, TripFigures, all_trip_figures, glance_of
from tralfm_core.analysis.factors.naming import NOWHERE, capitalised
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.analysis.factors.time_names import share_in_hours
from tralfm_core.figures.wording import about, counted, length_and_duration, minutes_text, volume_text
from tralfm_core.model import FactorModel

MOST_FINDINGS = 4
_LONG = 1.5  # times the usual trip, for a pattern's trips to be called long
_LONG_SHARE = 1.3  # and its share of the distance, over that of the trips

_Solid = Sequence[tuple[FactorSummary, Glance]]


@dataclass(frozen=True)
class Finding:
    headline: str
    sentence: str
    factor: FactorSummary | None = None  # None where it speaks of several


def findings(model: FactorModel, factors: Sequence[FactorSummary]) -> list[Finding]:
    """No factor is the subject of two. Empty where none is solid."""
    solid = [
        (each, glance)
        for each in factors
        if each.confidence == "solid" and (glance := glance_of(model, each.index))
    ]
    solid.sort(key=lambda pair: -pair[1].figures.per_day)
    found: list[Finding] = []
    for kind in (
        _largest(solid[:1]),
        _own_hours(solid, model.time_counts),
        _longest(solid, all_trip_figures(model)),
        _hub(solid),
    ):
        found += [each for each in kind if each.factor not in [other.factor for other in found]][:1]
    others = [each for each in _largest(solid) if each.factor not in [other.factor for other in found]]
    return [*found, *others, *_coverage(solid, len(factors))][:MOST_FINDINGS]


def _largest(solid: _Solid) -> Iterator[Finding]:
    for rank, (factor, glance) in enumerate(solid):
        figures, what = glance.figures, "is the busiest solid pattern, with" if rank == 0 else "carries"
        typical = length_and_duration(figures.km, figures.minutes)
        sentence = f"{_quoted(factor, glance)} {what} {figures.share:.0%} of all trips, typically {typical}."
        yield Finding(volume_text(figures), sentence, factor)


def _own_hours(solid: _Solid, time_counts: NDArray) -> Iterator[Finding]:
    """Those that differ most from all traffic come first."""
    timed = [
        (share_in_hours(glance.hours, time_counts[:, factor.index]), factor, glance)
        for factor, glance in solid
        if glance.hours
    ]
    usual = {factor: share_in_hours(glance.hours, time_counts.sum(axis=1)) for _, factor, glance in timed}
    for share, factor, glance in sorted(timed, key=lambda each: usual[each[1]] / each[0]):
        sentence = (
            f"has {share:.0%} of its traffic in these hours, against {usual[factor]:.0%} of all traffic."
        )
        yield Finding(glance.hours.removesuffix(" peak"), f"{_quoted(factor, glance)} {sentence}", factor)


def _longest(solid: _Solid, usual: TripFigures) -> Iterator[Finding]:
    for factor, glance in sorted(solid, key=lambda pair: -(pair[1].figures.km or pair[1].figures.minutes)):
        own = glance.figures
        if own.km and usual.km and own.mean_km and usual.mean_km and own.km >= _LONG * usual.km:
            driven = own.share * own.mean_km / (usual.share * usual.mean_km)
            if driven < _LONG_SHARE * own.share:
                continue
            sentence = (
                f"has long trips: {own.share:.0%} of all trips, but {driven:.0%} of the distance driven."
            )
            yield Finding(f"{about(own.km)} km a trip", f"{_quoted(factor, glance)} {sentence}", factor)
        elif own.km is None and usual.minutes and own.minutes >= _LONG * usual.minutes:
            sentence = f"has long trips: {own.minutes / usual.minutes:.1f} times as long as the usual one."
            yield Finding(
                f"{minutes_text(own.minutes)} a trip", f"{_quoted(factor, glance)} {sentence}", factor
            )


def _hub(solid: _Solid) -> Iterator[Finding]:
    ends = (dict.fromkeys([glance.origins[0].area, glance.destinations[0].area]) for _, glance in solid)
    for area, count in Counter(area for areas in ends for area in areas).most_common(1):
        if count >= max(3, len(solid) / 3):
            which = "all" if count == len(solid) else f"{count} of the"
            sentence = f"The commonest start or end of {which} {len(solid)} solid patterns is {area}."
            yield Finding(f"{count} patterns meet", sentence)


def _coverage(solid: _Solid, k: int) -> Iterator[Finding]:
    if solid:
        share = sum(glance.figures.share for _, glance in solid)
        sentence = f"They belong to the {counted(len(solid), 'pattern')} of {k} that proved solid."
        yield Finding(f"{share:.0%} of trips", sentence)


def _quoted(factor: FactorSummary, glance: Glance) -> str:
    """Its name without its hours, which a sentence reads better without, unless they are all that it has."""
    place = factor.name.removeprefix(f"{glance.hours}, ")
    return f"“{factor.name if place in (factor.name, NOWHERE) else capitalised(place)}”"
