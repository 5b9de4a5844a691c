"""Sentences and labels that the pages and the report share."""

import numpy as np

from tralfm_core.clock import local_time
from tralfm_core.model import FactorModel, ModelSettings

WHAT_PATTERNS_ARE = (
    "A pattern, or factor, is a set of routes that the same vehicles tend to drive at the same times. "
    "Nobody described these in advance: they were found in the records alone."
)
WHAT_PMI_IS = (
    "Coherence (PMI) says how often the pattern's ten main routes turn up in one trip together. "
    "0 is chance, and higher is more often. Below 0 they mostly belong to different trips, such as the way "
    "out and the way back."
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


def headline_numbers(model: FactorModel) -> list[tuple[str, str]]:
    """Value and noun. Trips held out of training count too, as they do in the dataset."""
    dataset, both = model.dataset, (model.dataset.trajectories, model.held_out)
    counts = {
        "trip": sum(len(trips) for trips in both),
        "vehicle": len(np.flatnonzero(np.bincount(np.concatenate([trips.objects for trips in both])))),
        "map cell" if dataset.locations.cell_size_m else "location": len(dataset.locations),
        "pattern": model.k,
    }
    return [(f"{count:,}", plural(count, noun)) for noun, count in counts.items()]


def data_sentence(model: FactorModel) -> str:
    dataset, times_s = model.dataset, model.dataset.trajectories.times_s
    first, last = (local_time(each, dataset.timezone) for each in (times_s.min(), times_s.max()))
    days = [f"{each.day} {each:%B %Y}" for each in (first, last)]
    period = f"on {days[0]}" if days[0] == days[1] else f"from {days[0]} to {days[1]}"
    size_m = dataset.locations.cell_size_m
    kind = (
        f"GPS traces, on a grid of {size_m:g} m," if size_m else "records of vehicles passing fixed points,"
    )
    kind = f"Simulated {kind}" if dataset.simulated else kind[0].upper() + kind[1:]
    return f"{kind} {period}, sorted into {counted(model.k, 'movement pattern')}."


def settings_rows(settings: ModelSettings) -> list[tuple[str, str]]:
    terms = ["routes", *["vehicles"] * settings.use_objects, *["times"] * settings.use_time]
    return [
        ("Factors (K)", f"{settings.k}"),
        ("Steps in a route (r)", f"{settings.r}"),
        ("Time bin", f"{settings.bin_hours:g} h"),
        ("Days off", str(settings.calendar)),
        ("Patterns are made of", ", ".join(terms)),
        ("Iterations", f"{settings.iterations:,}"),
        (
            "Priors α, β, η, γ",
            f"{settings.alpha:.3g}, {settings.beta:g}, {settings.eta:g}, {settings.gamma:g}",
        ),
        ("Seed and threads", f"{settings.seed}, {settings.threads}"),
        ("Trips held out", f"{settings.holdout_percent}%"),
    ]
