"""Sentences and labels that the pages and the report share."""

from collections.abc import Sequence

import numpy as np

from tralfm_core.analysis.factors.glance import Glance, TripEnd, TripFigures
from tralfm_core.analysis.factors.summaries import LIKELY, SOLID, FactorSummary
from tralfm_core.analysis.geography import has_map
from tralfm_core.clock import local_time
from tralfm_core.model import FactorModel, ModelSettings
from tralfm_core.model.habits import Habits
from tralfm_core.places.gazetteer import CREDIT as GAZETTEER_CREDIT

WHAT_PATTERNS_ARE = (
    "A pattern, or factor, is a set of routes that the same vehicles tend to drive at the same times. "
    "Nobody described these in advance: they were found in the records alone."
)
_VEHICLE_HABITS = (
    "These vehicles have few habits of their own, so who drives counts for little",
    "These vehicles have some habits of their own, so who drives counts in part",
    "These vehicles keep to their own routes, so who drives counts fully",
)
_HOUR_HABITS = (
    "The hour says little about the route, so it counts for little",
    "The hour says something about the route, so it counts in part",
    "The hour says much about the route, so it counts fully",
)
WHAT_PMI_IS = (
    "Coherence (PMI) says how often the pattern's ten main routes turn up in one trip together. "
    "0 is chance, and higher is more often. Below 0 they mostly belong to different trips, such as the way "
    "out and the way back."
)
WHAT_STABILITY_IS = (
    "Stability says how well a pattern comes back when the model is fitted again to a part of the data, "
    f"from 0 to 1. Solid ({SOLID} or more) can be quoted. Likely ({LIKELY} or more) is there, but its edges "
    "shift. Unsure may be an accident of these records."
)
HOW_TO_READ_CARDS = (
    "Each card shows where a pattern's trips start (○), end (□) or both (◇), its main route, when it runs, "
    "and how sure it is."
)
HOW_TRIPS_COUNT = (
    "A trip counts for the pattern that holds most of it. Trips a day are those in the data, on an average "
    "day that it covers. The typical length and time are medians; between cameras, lengths are as the crow "
    "flies. A share of traffic counts the locations passed, so long trips weigh more in it."
)


def plural(count: int, noun: str) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(count, noun)}"


def duration_text(seconds: float) -> str:
    """Rounded to what a forecast can promise."""
    if seconds < 55:
        return f"{max(5, 5 * round(seconds / 5))} s"
    if seconds < 5400:
        return f"{max(1, round(seconds / 60))} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:.0f} days"


def about(value: float) -> str:
    """To two significant figures."""
    return f"{float(f'{value:.2g}'):,.10g}"


def rate_text(per_day: float) -> str:
    count, period = (per_day, "day") if per_day >= 0.95 else (7 * per_day, "week")
    if count < 0.95:
        return "Under 1 trip a week"
    return f"{counted(round(float(f'{count:.2g}')), 'trip')} a {period}"


def volume_text(figures: TripFigures) -> str:
    """A rate, unless the data is a thin sample, whose rate would be taken for the city's."""
    return rate_text(figures.per_day) if figures.count is None else counted(figures.count, "trip")


def minutes_text(minutes: float) -> str:
    return f"{max(1, round(minutes))} min" if minutes < 90 else duration_text(60 * minutes)


def length_and_duration(km: float | None, minutes: float) -> str:
    return minutes_text(minutes) if km is None else f"{about(km)} km in {minutes_text(minutes)}"


def ends_text(ends: tuple[TripEnd, ...]) -> str:
    return ", ".join(f"{end.area} {end.share:.0%}" for end in ends)


def glance_rows(glance: Glance) -> list[tuple[str, str]]:
    return [
        ("From", ends_text(glance.origins)),
        ("To", ends_text(glance.destinations)),
        ("Busiest times", glance.hours or "No hours of its own: much as all traffic"),
    ]


def glance_numbers(factor: FactorSummary, glance: Glance | None) -> list[tuple[str, str]]:
    """Value and noun."""
    share = [(f"{factor.share:.1%}", "of all traffic")]
    if glance is None:
        return share
    figures = glance.figures
    count, _, noun = volume_text(figures).replace("Under ", "<").partition(" ")
    length = [] if figures.km is None else [(f"{about(figures.km)} km", "typical trip")]
    return [(count, noun), *length, (minutes_text(figures.minutes), "typical time"), *share]


def stability_text(factor: FactorSummary, measuring: bool = False) -> str:
    if factor.confidence is None:
        return "Still being measured" if measuring else "Not measured"
    return factor.confidence.capitalize()


def no_findings_sentence(factors: Sequence[FactorSummary], measuring: bool = False) -> str:
    if any(factor.stability is not None for factor in factors):
        return (
            "No pattern proved solid when the model was fitted again, so there are no findings to quote. "
            "Fewer patterns or more data usually steady them."
        )
    if measuring:
        return "How well each pattern comes back is still being measured. The findings will appear here."
    return "This model's stability was not measured, so it has no findings. Press Check stability on Train."


def credits(model: FactorModel) -> list[str]:
    """Whom to thank for the data and for the names of places."""
    dataset = model.dataset
    named = has_map(dataset.locations) and not dataset.simulated
    return [f"Data: {dataset.credit.rstrip('.')}."] * bool(dataset.credit) + [GAZETTEER_CREDIT] * named


def vehicle_count(model: FactorModel) -> int:
    owners = np.concatenate([model.dataset.trajectories.objects, model.held_out.objects])
    return int(np.count_nonzero(np.bincount(owners)))


def headline_numbers(model: FactorModel) -> list[tuple[str, str]]:
    """Value and noun. Trips held out of training count too, as they do in the dataset."""
    dataset, both = model.dataset, (model.dataset.trajectories, model.held_out)
    counts = {
        "trip": sum(len(trips) for trips in both),
        "vehicle": vehicle_count(model),
        "map cell" if dataset.locations.cell_size_m and not dataset.is_matched else "location": len(
            dataset.locations
        ),
        "pattern": model.k,
    }
    if not dataset.has_vehicles:
        del counts["vehicle"]
    return [(f"{count:,}", plural(count, noun)) for noun, count in counts.items()]


def data_sentence(model: FactorModel) -> str:
    dataset, times_s = model.dataset, model.dataset.trajectories.times_s
    first, last = (local_time(each, dataset.timezone) for each in (times_s.min(), times_s.max()))
    days = [f"{each.day} {each:%B %Y}" for each in (first, last)]
    period = f"on {days[0]}" if days[0] == days[1] else f"from {days[0]} to {days[1]}"
    kind = "records of vehicles passing fixed points,"
    if size_m := dataset.locations.cell_size_m:
        kind = (
            "GPS traces, matched to streets,"
            if dataset.is_matched
            else f"GPS traces, on a grid of {size_m:g} m,"
        )
    kind = f"Simulated {kind}" if dataset.simulated else kind[0].upper() + kind[1:]
    return f"{kind} {period}, sorted into {counted(model.k, 'movement pattern')}."


def habit_sentences(habits: Habits | None) -> list[str]:
    """What the default model found of the vehicles and of the hours, and how much it weighed each."""
    terms = ((habits.vehicle, _VEHICLE_HABITS), (habits.hour, _HOUR_HABITS)) if habits else ()
    return [
        f"{texts[int(np.digitize(habit.weight, (0.2, 0.8)))]} (weight {habit.weight:.2f} of 1)."
        for habit, texts in terms
        if habit
    ]


def settings_rows(settings: ModelSettings, habits: Habits | None = None) -> list[tuple[str, str]]:
    found = " ".join(habit_sentences(habits))
    terms = ["routes", *["vehicles"] * settings.use_objects, *["times"] * settings.use_time]
    return [
        ("Model", "The paper's, by Gibbs sampling" if settings.paper else "The default"),
        *([("What it found", found)] if found else []),
        ("Patterns (K)", f"{settings.k}"),
        ("Steps in a route (r)", f"{settings.r}"),
        ("Time bin", f"{settings.bin_hours:g} h"),
        ("Days off", str(settings.calendar)),
        ("Patterns are made of", ", ".join(terms)),
        ("Iterations", f"{'' if settings.paper else 'up to '}{settings.iterations:,}"),
        (
            "Priors α, β, η, γ",
            f"{settings.alpha:.3g}, {settings.beta:g}, {settings.eta:g}, {settings.gamma:g}",
        ),
        ("Seed and threads", f"{settings.seed}, {settings.threads}"),
        ("Trips held out", f"{settings.holdout_percent}%"),
    ]
