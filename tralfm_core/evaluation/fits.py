"""A fit is one method, with one setting, on one fold: what is asked for, and what comes back."""

import base64
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from tralfm_core.analysis.factors.summaries import LIKELY, SOLID
from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.methods import METHODS
from tralfm_core.evaluation.protocol import Fold, Ranks


@dataclass(frozen=True)
class FitSpec:
    """A setting that has no effect on the method is None."""

    method: str
    fold: Fold
    k: int | None = None
    r: int | None = None
    bin_hours: float | None = None
    iterations: int | None = None
    use_objects: bool = True
    use_time: bool = True
    revision: int = 0  # of the code that runs it; see `revisions`

    @property
    def key(self) -> str:
        """Names the fit among all those of one dataset, and is safe as a file name."""
        minutes = None if self.bin_hours is None else round(self.bin_hours * 60)
        numbers = {"k": self.k, "r": self.r, "b": minutes, "i": self.iterations, "s": self.fold.seed}
        parts = [self.method, *(f"{name}{value}" for name, value in numbers.items() if value is not None)]
        parts += ["noobjects"] * (not self.use_objects) + ["notime"] * (not self.use_time)
        parts += [f"v{self.revision}"] * (self.revision > 0)
        return "-".join([*parts, f"{self.fold.split}{self.fold.number + 1}of{self.fold.count}"])

    @property
    def label(self) -> str:
        """Such as "TraLFM, K = 10, r = 2, 2 h bins, fold 3"."""
        numbers = {"K = {}": self.k, "r = {}": self.r, "{:g} h bins": self.bin_hours}
        parts = [text.format(value) for text, value in numbers.items() if value is not None]
        parts += ["without vehicles"] * (not self.use_objects) + ["without time"] * (not self.use_time)
        fold = "latest trips" if self.fold.split == "latest" else f"fold {self.fold.number + 1}"
        return ", ".join([METHODS[self.method].label, *parts, fold])


@dataclass(frozen=True, eq=False)
class FitResult:
    """A fit that failed has an `error` and no ranks."""

    spec: FitSpec
    ranks: Ranks = field(default_factory=lambda: np.zeros(0, np.uint8))
    pmi: float | None = None
    npmi: float | None = None
    seconds: float = 0.0  # of one core, to train and to answer
    error: str | None = None
    forecasts: dict[str, float] = field(default_factory=dict)  # the blend's; see FORECAST_MEASURES
    stabilities: tuple[float, ...] = ()  # of each factor of a TraLFM model; older releases stored none
    # Where the default model filled its routes: the same factors' coherence over the sequences as recorded.
    unfilled_pmi: float | None = None
    unfilled_npmi: float | None = None

    @property
    def stability(self) -> float | None:
        return float(np.mean(self.stabilities)) if self.stabilities else None

    @property
    def solid_factors(self) -> int | None:
        return sum(each >= SOLID for each in self.stabilities) if self.stabilities else None

    @property
    def unsure_factors(self) -> int | None:
        return sum(each < LIKELY for each in self.stabilities) if self.stabilities else None

    def to_json(self) -> dict[str, Any]:
        """Ranks are a byte each, deflated, in base 64."""
        packed = zlib.compress(self.ranks.astype(np.uint8).tobytes(), 9)
        return asdict(self) | {"ranks": base64.b64encode(packed).decode("ascii")}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "FitResult":
        """Raises KeyError, TypeError or ValueError for what `to_json` did not write."""
        spec = FitSpec(**{**stored["spec"], "fold": Fold(**stored["spec"]["fold"])})
        try:
            ranks = np.frombuffer(zlib.decompress(base64.b64decode(stored["ranks"])), np.uint8)
        except zlib.error as error:
            raise ValueError("The stored ranks are damaged.") from error
        forecasts = {name: float(value) for name, value in dict(stored.get("forecasts", ())).items()}
        first = (stored[name] for name in ("pmi", "npmi", "seconds", "error"))
        return replace(
            cls(spec, ranks, *first),
            forecasts=forecasts,
            stabilities=tuple(map(float, stored.get("stabilities", ()))),
            unfilled_pmi=stored.get("unfilled_pmi"),
            unfilled_npmi=stored.get("unfilled_npmi"),
        )


Task = tuple[FitSpec, ...]
"""Fits that are run together, because they share a trained model."""


def group_tasks(specs: Iterable[FitSpec]) -> list[Task]:
    tasks: dict[FitSpec, list[FitSpec]] = {}
    for spec in dict.fromkeys(specs):
        shared = replace(spec, method=METHODS[spec.method].model or spec.method, revision=0)
        tasks.setdefault(shared, []).append(spec)
    return [tuple(task) for task in tasks.values()]


def with_needed_points(dataset: Dataset, specs: Iterable[FitSpec]) -> Dataset:
    """The blend alone reads GPS points, which each fold would otherwise copy."""
    if any(spec.method == "blend" for spec in specs):
        return dataset
    return replace(dataset, trajectories=replace(dataset.trajectories, points=None))
