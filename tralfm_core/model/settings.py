"""What a user chooses before training, with the defaults and limits."""

from dataclasses import dataclass, replace

import numpy as np

from tralfm_core.calendars import USUAL_CALENDAR, Calendar
from tralfm_core.clock import local_days
from tralfm_core.dataset import Dataset, Shape
from tralfm_core.errors import TralfmError
from tralfm_core.machine import usable_cores

MAX_K = 500
MAX_R = 5
MAX_ITERATIONS = 100_000
MAX_THREADS = 64
MAX_SEED = 2**32 - 1
MAX_HOLDOUT_PERCENT = 50
# Wider priors would take the sampler's float32 weights out of range.
MIN_PRIOR, MAX_PRIOR = 1e-4, 1e3
# Below this much work for each thread, waking the threads costs about what they save.
UNITS_PER_THREAD = 100_000
DEFAULT_ALPHA = 0.1
# Stored with each model. Raise a number when the same data and settings come to give another model.
PAPER_ENGINE, DEFAULT_ENGINE = "gibbs 1", "em 1"


def default_k(shape: Shape) -> int:
    return 40 if shape == "passages" else 10


@dataclass(frozen=True)
class ModelSettings:
    """`None` stands for a value that follows from the data."""

    k: int | None = None
    r: int = 2
    bin_hours: float = 2.0
    iterations: int = 100
    seed: int = 0
    threads: int | None = None
    use_objects: bool = True
    use_time: bool = True
    alpha: float | None = None
    beta: float = 0.01
    eta: float = 0.01
    gamma: float = 0.01
    holdout_percent: int = 0
    calendar: Calendar = USUAL_CALENDAR
    paper: bool = False  # the paper's model and sampler, in place of the default

    @property
    def engine(self) -> str:
        return PAPER_ENGINE if self.paper else DEFAULT_ENGINE

    def __post_init__(self) -> None:
        _require_whole("K, the number of factors,", self.k, 1, MAX_K)
        _require_whole("r, the number of steps in a route,", self.r, 1, MAX_R)
        _require_whole("The number of iterations", self.iterations, 1, MAX_ITERATIONS)
        _require_whole("The seed", self.seed, 0, MAX_SEED)
        _require_whole("The number of threads", self.threads, 1, MAX_THREADS)
        _require_whole("The percentage of trips held out", self.holdout_percent, 0, MAX_HOLDOUT_PERCENT)
        minutes = self.bin_hours * 60
        if not 1 <= minutes <= 1440 or abs(minutes - round(minutes)) > 1e-6 or 1440 % round(minutes):
            raise TralfmError(
                f"A time bin of {self.bin_hours:g} hours does not divide a day. Try 0.5, 1, 2, 3, 4 or 6."
            )
        for name in ("alpha", "beta", "eta", "gamma"):
            prior = getattr(self, name)
            if prior is not None and not MIN_PRIOR <= prior <= MAX_PRIOR:
                raise TralfmError(f"Choose {name} from {MIN_PRIOR:g} to {MAX_PRIOR:g}, not {prior:g}.")

    def resolved(self, dataset: Dataset) -> "ModelSettings":
        """These settings with every `None` filled in for this dataset and this machine."""
        k = self.k or default_k(dataset.shape)
        worthwhile = count_units(dataset, self.r) // UNITS_PER_THREAD
        times_s = dataset.trajectories.times_s
        span_s = np.array([times_s.min(), times_s.max()]) if len(times_s) else np.zeros(2, np.int64)
        return replace(
            self,
            k=k,
            use_objects=self.use_objects and dataset.has_vehicles,
            calendar=self.calendar.covering(*local_days(span_s, dataset.timezone)),
            alpha=self.alpha or (50 / k if self.paper else DEFAULT_ALPHA),
            threads=self.threads or max(1, min(usable_cores(), worthwhile, MAX_THREADS)),
        )


def count_units(dataset: Dataset, r: int) -> int:
    return int(np.maximum(dataset.trajectories.lengths - r, 0).sum())


def _require_whole(what: str, value: int | None, low: int, high: int) -> None:
    if value is not None and not (isinstance(value, int | np.integer) and low <= value <= high):
        raise TralfmError(f"{what} must be a whole number from {low} to {high:,}, not {value}.")
