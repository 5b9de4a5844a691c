"""Rough forecasts of the time and memory that fits take."""

from collections.abc import Sequence

from tralfm_core.dataset import Dataset
from tralfm_core.evaluation.fits import FitSpec, Task, group_tasks
from tralfm_core.evaluation.methods import METHODS
from tralfm_core.evaluation.protocol import STUDY_REFITS
from tralfm_core.machine import available_bytes, usable_cores
from tralfm_core.model.filling.size import filled_records

# Nanoseconds for each training record on a current core: once, in each iteration, and for each factor in it.
_NANOSECONDS = {
    "tralfm": (400, 28, 0.2),
    "blend": (1500, 0, 0),  # on top of the model
    "default": (250, 15, 0.5),  # for each filled record, on top of its start
    "gtm": (300, 32, 0.2),
    "rdm": (300, 32, 0.2),
    "st-sage": (300, 18, 0.6),
    "t-bilda": (400, 45, 1.4),
    "prefixtp": (2000, 0, 0),
    "nlpmm": (3500, 0, 0),
    "markov": (1800, 0, 0),
}
# The default model starts from a sample, and settles in about this many passes. A refit takes a sample too.
# The sizes follow the model's own, which are not imported since that would load numba for a forecast.
_START_RECORDS, _START_NANOSECONDS, _START_FACTOR_NANOSECONDS = 1_500_000, 300, 50
_PASSES, _REFIT_TRIPS = 12, 60_000
_BLEND_NETWORK_SECONDS = 6.0  # for paths, and as much again for GPS positions
# ST-SAGE also works through a table with a cell for each factor and each object or location.
_SAGE_CELL_NANOSECONDS, _SAGE_CELL_BYTES = 35, 60
_START_SECONDS = 5.0
_TASK_SECONDS = 0.05
_BYTES_PER_RECORD = {"blend": 400, "default": 40, "nlpmm": 500, "markov": 200, "prefixtp": 170}
_SAMPLER_BYTES_PER_RECORD = 110
_BYTES_PER_FILLED_RECORD, _START_BYTES_PER_RECORD = 30, 50
# Distinct sequences grow more slowly than records do.
_ROWS_SCALE, _ROWS_POWER, _BYTES_PER_CELL = 10, 0.7, 12
_USABLE_MEMORY = 0.7


def task_seconds(dataset: Dataset, tasks: Sequence[Task]) -> dict[Task, float]:
    filled = filled_records(dataset)
    return {task: _seconds(dataset, filled, task) for task in tasks}


def _seconds(dataset: Dataset, filled: int, task: Task) -> float:
    spec, methods = task[0], {each.method for each in task}
    trained, model = 1 - 1 / spec.fold.count, METHODS[spec.method].model

    def fit_ns(name: str, share: float) -> float:
        """For a fit to this share of the dataset."""
        records = share * (filled if name == "default" else len(dataset.trajectories.locations))
        k, sweeps, (once, sweep, factor) = spec.k or 0, spec.iterations or 0, _NANOSECONDS[name]
        if name != "default":
            return records * (once + sweeps * (sweep + factor * k))
        start = min(records, _START_RECORDS) * (_START_NANOSECONDS + _START_FACTOR_NANOSECONDS * k)
        return start + records * (once + min(sweeps, _PASSES) * (sweep + factor * k))

    nanoseconds = sum(fit_ns(name, trained) for name in methods | {model or spec.method})
    if model in methods:
        nanoseconds += STUDY_REFITS * fit_ns(
            model, min(trained / 2, _REFIT_TRIPS / len(dataset.trajectories))
        )
    nanoseconds += _sage_cells(dataset, spec) * (spec.iterations or 0) * _SAGE_CELL_NANOSECONDS
    networks = ("blend" in methods) * (1 + (dataset.trajectories.points is not None))
    return _TASK_SECONDS + networks * _BLEND_NETWORK_SECONDS + nanoseconds / 1e9


def _sage_cells(dataset: Dataset, spec: FitSpec) -> int:
    rows = len(dataset.object_ids) + len(dataset.locations)
    return rows * (spec.k or 0) if spec.method == "st-sage" else 0


def estimate_seconds(dataset: Dataset, specs: Sequence[FitSpec]) -> float:
    """On this machine with nothing else to do, once the samplers are compiled."""
    if not specs:
        return 0.0
    seconds = task_seconds(dataset, group_tasks(specs)).values()
    return _START_SECONDS + max(sum(seconds) / local_workers(dataset, specs), *seconds)


def estimate_bytes(dataset: Dataset, specs: Sequence[FitSpec]) -> int:
    """The memory of the largest fit, which is the least a study needs: fewer run at once if it is short."""
    records = len(dataset.trajectories.locations)
    rows = min(records, _ROWS_SCALE * records**_ROWS_POWER) + len(dataset.object_ids)
    filled = filled_records(dataset)
    fitter = filled * _BYTES_PER_FILLED_RECORD + min(filled, _START_RECORDS) * _START_BYTES_PER_RECORD
    sizes = (
        records * _BYTES_PER_RECORD.get(spec.method, _SAMPLER_BYTES_PER_RECORD)
        + fitter * (METHODS[spec.method].model == "default")
        + rows * (spec.k or 0) * _BYTES_PER_CELL
        + _sage_cells(dataset, spec) * _SAGE_CELL_BYTES
        for spec in specs
    )
    return int(max(sizes, default=0))


def local_workers(dataset: Dataset, specs: Sequence[FitSpec]) -> int:
    """How many fits to run at once: one for each core, as far as memory allows."""
    fitting = _USABLE_MEMORY * available_bytes() // max(estimate_bytes(dataset, specs), 1)
    return max(1, min(usable_cores(), int(fitting)))
