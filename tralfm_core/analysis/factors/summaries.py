"""What each factor is: its name and size, and its top sequences, time bins and objects."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.factors.coherence import model_coherence, top_rows
from tralfm_core.analysis.factors.glance import glance_of
from tralfm_core.analysis.factors.naming import factor_names
from tralfm_core.clock import bin_labels
from tralfm_core.model import FactorModel
from tralfm_core.places.naming import headings

# Lift is worked out as if each sequence had this many more units elsewhere, so one-offs do not win.
_LIFT_DAMPING = 10
SOLID, LIKELY = 0.85, 0.7
"""The least stability that earns each word."""


@dataclass(frozen=True)
class FactorSummary:
    number: int  # from 1, largest first
    name: str
    share: float  # of all units
    pmi: float | None  # None for a factor with fewer than two sequences
    npmi: float | None
    stability: float | None = None  # mean F1 with its counterpart in the refits; None until measured

    @property
    def confidence(self) -> Literal["solid", "likely", "unsure"] | None:
        """The stability in an analyst's word."""
        if self.stability is None:
            return None
        return "solid" if self.stability >= SOLID else "likely" if self.stability >= LIKELY else "unsure"

    @property
    def index(self) -> int:
        return self.number - 1

    @property
    def label(self) -> str:
        return f"{self.number} · {self.name}"


def summarise_factors(model: FactorModel) -> tuple[FactorSummary, ...]:
    coherence = model_coherence(model)
    pmi, npmi = ([None if np.isnan(v) else float(v) for v in x] for x in (coherence.pmi, coherence.npmi))
    return tuple(
        FactorSummary(index + 1, name, float(model.shares[index]), pmi[index], npmi[index])
        for index, name in enumerate(factor_names(model))
    )


@dataclass(frozen=True, eq=False)
class Routes:
    """The n leading sequences of a factor, a cluster or an object, best first."""

    locations: NDArray[np.int32]  # (n, r + 1) codes
    units: NDArray[np.int64]  # (n,)
    probability: NDArray[np.float64]  # (n,) within the group
    lift: NDArray[np.float64]  # (n,) that probability over the whole dataset's

    def __len__(self) -> int:
        return len(self.units)


def top_routes(model: FactorModel, counts: NDArray, top: int, lift_weight: float = 0.0) -> Routes:
    """Rank any group's sequence counts (S,): by probability at a `lift_weight` of 0, by lift at 1."""
    held = np.flatnonzero(counts)
    overall = model.sequence_totals[held]
    rows = held[top_rows(counts[held] / (overall + _LIFT_DAMPING) ** lift_weight, top)]
    units, beta = counts[rows].astype(np.int64), model.settings.beta
    probability = (units + beta) / (counts[held].sum() + len(counts) * beta)
    lift = probability * len(model.units) / model.sequence_totals[rows]
    return Routes(model.units.sequences[rows], units, probability, lift)


def factor_routes(model: FactorModel, index: int, top: int, lift_weight: float = 0.0) -> Routes:
    return top_routes(model, np.ascontiguousarray(model.sequence_counts[:, index]), top, lift_weight)


def route_texts(model: FactorModel, routes: Routes) -> list[str]:
    """On GPS, neighbours often share a name, which is said once: "Avenida da Boavista → VCI"."""
    locations, stops = model.locations, routes.locations
    if model.dataset.shape == "passages":
        return [" → ".join(names) for names in locations.names[stops]]
    ways = headings(locations.points[stops[:, 0]], locations.points[stops[:, -1]])
    merged = ([name for name, _ in groupby(names)] for names in locations.names[stops])
    return [
        " → ".join(names) if len(names) > 1 else f"{names[0]}, heading {way}"
        for names, way in zip(merged, ways, strict=True)
    ]


def route_table(model: FactorModel, routes: Routes) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "route": route_texts(model, routes),
            "probability": routes.probability,
            "passages": routes.units,
            "lift": routes.lift,
        }
    )


def time_table(model: FactorModel, counts: NDArray) -> pd.DataFrame:
    """Any group's time-bin counts (B,) as probabilities, beside the whole dataset's."""
    return pd.DataFrame(time_columns(model, counts))


def time_columns(model: FactorModel, counts: NDArray) -> dict[str, Any]:
    smoothed = counts + model.settings.gamma
    return {
        "bin": np.arange(1, len(counts) + 1),
        "label": bin_labels(model.settings.bin_hours),
        "probability": smoothed / smoothed.sum(),
        "all_traffic": model.time_counts.sum(axis=1) / len(model.units),
    }


def object_table(model: FactorModel, index: int, top: int) -> pd.DataFrame:
    rows = top_rows(model.object_counts[:, index], top)
    counts = model.object_counts[rows]
    return pd.DataFrame(
        {
            "id": model.dataset.object_ids[rows],
            "probability": model.object_probabilities[rows, index],
            "own_share": counts[:, index] / counts.sum(axis=1),
        }
    )


def factor_table(model: FactorModel, factors: Sequence[FactorSummary]) -> pd.DataFrame:
    rows = [asdict(factor) | _factor_figures(model, factor) for factor in factors]
    numbers = ("pmi", "npmi", "stability", "trips_per_day", "typical_km", "typical_minutes")
    texts = ("name", "confidence", "hours", "origin", "destination", "main_route")
    return pd.DataFrame(rows).astype(dict.fromkeys(numbers, "float64") | dict.fromkeys(texts, "str"))


def _factor_figures(model: FactorModel, summary: FactorSummary) -> dict[str, Any]:
    """What a card says of a factor. None where it is not known."""
    glance = glance_of(model, summary.index)
    return {
        "stability": summary.stability,
        "confidence": summary.confidence,
        "trips_per_day": glance.figures.per_day if glance else 0.0,
        "typical_km": glance and glance.figures.km,
        "typical_minutes": glance and glance.figures.minutes,
        "hours": glance and (glance.hours or None),
        "origin": glance and glance.origins[0].area,
        "destination": glance and glance.destinations[0].area,
        "main_route": glance and " → ".join(glance.route),
    }


def describe_factor(model: FactorModel, summary: FactorSummary, top: int) -> dict[str, Any]:
    """One entry of `tralfm factors --json`."""
    routes = factor_routes(model, summary.index, top)
    times = time_table(model, model.time_counts[:, summary.index])
    return {
        "number": summary.number,
        "name": summary.name,
        "share": summary.share,
        "pmi": summary.pmi,
        **_factor_figures(model, summary),
        "sequences": [
            {"locations": ids.tolist(), "probability": float(probability)}
            for ids, probability in zip(
                model.locations.ids[routes.locations], routes.probability, strict=True
            )
        ],
        "time_bins": times[["bin", "label", "probability"]].to_dict("records"),
        "objects": object_table(model, summary.index, top)[["id", "probability"]].to_dict("records"),
    }
