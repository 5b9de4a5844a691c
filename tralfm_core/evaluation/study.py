"""A study's settings, the two presets, and the fits that a study comes to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple, TypeVar, get_args

from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation.fits import FitSpec
from tralfm_core.evaluation.methods import METHODS
from tralfm_core.evaluation.protocol import LATEST_PARTS, Fold, Split
from tralfm_core.evaluation.revisions import revision_of
from tralfm_core.model import ModelSettings
from tralfm_core.model.settings import default_k

MAX_FITS = 100_000
_Number = TypeVar("_Number", int, float)


@dataclass(frozen=True)
class StudySettings:
    methods: tuple[str, ...] = tuple(METHODS)
    k_values: tuple[int, ...] = ()  # none stands for the dataset's default K
    r_values: tuple[int, ...] = (ModelSettings.r,)
    bin_hours_values: tuple[float, ...] = (ModelSettings.bin_hours,)
    folds: int = Fold.count
    split: Split = "folds"  # "latest" tests on the latest tenth of the trips, and has no use for `folds`
    folds_run: int | None = None  # run only the first few folds; None for all
    iterations: int = ModelSettings.iterations
    seed: int = ModelSettings.seed
    partial_models: bool = False  # add the paper's model without its object term, its time term, and both
    crossed: bool = True  # every combination; otherwise K against r, and bin size by itself, as in the paper


class Setting(NamedTuple):
    k: int
    r: int
    bin_hours: float


def quick_study(dataset: Dataset) -> StudySettings:
    """Every method and every curve, at a few points on two folds."""
    folds = max(2, min(Fold.count, len(dataset.trajectories)))
    return replace(
        paper_study(dataset),
        k_values=(5, 10, 20, 40),
        bin_hours_values=(1.0, 2.0, 4.0),
        folds=folds,
        folds_run=2,
    )


def paper_study(dataset: Dataset) -> StudySettings:
    """The paper's protocol, which is the same for every dataset."""
    return StudySettings(
        k_values=tuple(range(5, 51, 5)),
        r_values=(1, 2),
        bin_hours_values=(1.0, 2.0, 3.0, 4.0, 6.0),
        partial_models=True,
        crossed=False,
    )


def main_setting(dataset: Dataset, settings: StudySettings) -> Setting:
    """Where the methods are compared: the listed values nearest the defaults, known before any score is."""
    k = default_k(dataset.shape)
    return Setting(
        nearest(settings.k_values or [k], k),
        nearest(settings.r_values, ModelSettings.r),
        nearest(settings.bin_hours_values, ModelSettings.bin_hours),
    )


def nearest(values: Iterable[_Number], wanted: float) -> _Number:
    return min(values, key=lambda value: (abs(value - wanted), value))


def plan_fits(dataset: Dataset, settings: StudySettings) -> list[FitSpec]:
    """The study's fits. Each fold gives the table of methods first, then the curves, before the next fold."""
    settings = replace(settings, k_values=settings.k_values or (default_k(dataset.shape),))
    _check_choices(settings)
    _check_data(dataset, settings)
    if settings.split == "latest":
        folds = [Fold(0, LATEST_PARTS, "latest", settings.seed)]
    else:
        count = min(settings.folds_run or settings.folds, settings.folds)
        folds = [Fold(number, settings.folds, "folds", settings.seed) for number in range(count)]
    specs = list(dict.fromkeys(_fits_of_fold(settings, main_setting(dataset, settings), folds[0])))
    if len(specs) * len(folds) > MAX_FITS:
        raise TralfmError(
            f"This study has {len(specs) * len(folds):,} fits, and the most is {MAX_FITS:,}. "
            "Choose fewer folds or fewer settings."
        )
    return [replace(spec, fold=fold) for fold in folds for spec in specs]


def _fits_of_fold(settings: StudySettings, main: Setting, fold: Fold) -> Iterator[FitSpec]:
    def fit(name: str, setting: Setting, use_objects: bool = True, use_time: bool = True) -> FitSpec:
        method = METHODS[name]
        return FitSpec(
            name,
            fold,
            int(setting.k) if method.has_k else None,
            int(setting.r) if method.has_r else None,
            float(setting.bin_hours) if method.has_bins and use_time else None,
            settings.iterations if method.has_k else None,
            use_objects,
            use_time,
            revision_of(name),
        )

    names = [name for name in METHODS if name in settings.methods]
    yield from (fit(name, main) for name in names)
    ks, rs, bins = sorted(settings.k_values), sorted(settings.r_values), sorted(settings.bin_hours_values)
    if settings.crossed:
        yield from (fit(name, Setting(*values)) for *values, name in product(ks, rs, bins, names))  # type: ignore[arg-type]
    else:
        own = [name for name in names if METHODS[name].model]
        tuned = [name for name in own if name != "blend"] or own
        curves = tuned + [name for name in names if name not in own]
        yield from (fit(name, main._replace(k=k)) for k in ks for name in curves)
        for r, name in product(rs, tuned):  # the paper crosses K with r; the default model needs fewer fits
            yield from (fit(name, main._replace(k=k, r=r)) for k in ([main.k] if name == "default" else ks))
        yield from (fit(name, main._replace(bin_hours=hours)) for hours in bins for name in tuned)
    if settings.partial_models:
        yield from (fit("tralfm", main, *terms) for terms in product((True, False), repeat=2))


def _check_choices(settings: StudySettings) -> None:
    valid = ", ".join(METHODS)
    for name in settings.methods:
        if name not in METHODS:
            raise TralfmError(f'There is no method called "{name}". Choose from: {valid}.')
    if not settings.methods:
        raise TralfmError(f"Choose at least one method from: {valid}.")
    if not settings.r_values or not settings.bin_hours_values:
        raise TralfmError("Choose at least one value of r and one size of time bin.")
    if settings.split not in get_args(Split):
        raise TralfmError(f'There is no split called "{settings.split}". Choose folds or latest.')
    if settings.folds < 2:
        raise TralfmError(f"A study needs 2 or more folds, not {settings.folds}: one to test, one to train.")
    if settings.folds_run is not None and settings.folds_run < 1:
        raise TralfmError(f"Run at least one fold, not {settings.folds_run}.")
    # A model's settings know their own limits.
    for k in settings.k_values:
        ModelSettings(k=k, iterations=settings.iterations, seed=settings.seed)
    for r in settings.r_values:
        ModelSettings(r=r)
    for hours in settings.bin_hours_values:
        ModelSettings(bin_hours=hours)


def _check_data(dataset: Dataset, settings: StudySettings) -> None:
    trips = len(dataset.trajectories)
    if settings.split == "latest" and trips < LATEST_PARTS:
        raise TralfmError(
            f"Testing on the latest tenth needs {LATEST_PARTS} or more trips, and this dataset has {trips}. "
            "Use folds, or import more data."
        )
    if settings.split == "folds" and settings.folds > trips:
        remedy = f"Choose at most {trips:,} folds." if trips > 1 else "Import more data."
        raise TralfmError(
            f"{settings.folds:,} folds need {settings.folds:,} or more trips, and this dataset has "
            f"{trips:,}. {remedy}"
        )
    r, longest = max(settings.r_values), int(dataset.trajectories.lengths.max())
    if r >= longest and (settings.partial_models or any(METHODS[name].has_r for name in settings.methods)):
        raise TralfmError(
            f"r = {r} needs trips of {r + 1} or more locations, and the longest has {longest}. "
            "Choose a smaller r."
        )
