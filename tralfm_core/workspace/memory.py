"""Whether work will fit in memory, asked before it starts."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.model import ModelSettings
from tralfm_core.model.settings import count_units
from tralfm_core.model.units import distinct_sequences

MEMORY_VARIABLE = "TRALFM_MEMORY_GB"
OUT_OF_MEMORY = "The machine ran out of memory. Use larger cells, a smaller K or r, or less data."

_GB = 1e9
_LIBRARY_BYTES = 300_000_000
_BYTES_PER_RECORD = 50
_BYTES_PER_SEQUENCE_AND_FACTOR = 10
_BYTES_PER_OBJECT_AND_FACTOR = 24
# A container's limit, its use, and the line that tells how much of that use is cache: cgroup v2, then v1.
_CONTAINER_FILES = (
    ("memory.max", "memory.current", "memory.stat", "inactive_file"),
    (
        "memory/memory.limit_in_bytes",
        "memory/memory.usage_in_bytes",
        "memory/memory.stat",
        "total_inactive_file",
    ),
)


def available_bytes() -> int:
    if text := os.environ.get(MEMORY_VARIABLE):
        try:
            return int(float(text) * _GB)
        except (ValueError, OverflowError):
            raise TralfmError(f'{MEMORY_VARIABLE} is "{text}". Set it to a number, such as 8.') from None
    available = psutil.virtual_memory().available
    for *filenames, cache_key in _CONTAINER_FILES:
        with suppress(OSError, ValueError):
            limit, used, details = (Path("/sys/fs/cgroup", name).read_text("ascii") for name in filenames)
            cached = dict(line.split() for line in details.splitlines()).get(cache_key, 0)
            available = min(available, int(limit) - int(used) + int(cached))
    return available


def require_memory(work: str, needed_bytes: int, advice: str) -> None:
    available = available_bytes()
    if needed_bytes <= available:
        return
    need = f"{work} needs about {_gigabytes(needed_bytes)} of memory"
    if os.environ.get(MEMORY_VARIABLE):
        raise TralfmError(f"{need}, and {MEMORY_VARIABLE} allows {_gigabytes(available)}. {advice}")
    raise TralfmError(
        f"{need}, and {_gigabytes(available)} is free. {advice} If the system can free more than it reports, "
        f"as macOS does, set {MEMORY_VARIABLE} to the gigabytes that TraLFM may use, and start it again."
    )


def require_training_memory(dataset: Dataset, settings: ModelSettings) -> None:
    """`settings` are resolved. Counting the sequences takes time, so a bound is tried first."""
    sequences = min(count_units(dataset, settings.r), len(dataset.locations) ** (settings.r + 1))
    available = available_bytes()
    if training_bytes(dataset, settings, 0) <= available < training_bytes(dataset, settings, sequences):
        sequences = len(distinct_sequences(dataset.trajectories, settings.r)[0])
    elif training_bytes(dataset, settings, 0) > available:
        sequences = 0
    less = "with larger cells" if dataset.locations.cell_size_m else "with fewer days"
    require_memory(
        f"Training with K = {settings.k} and r = {settings.r}",
        training_bytes(dataset, settings, sequences),
        f"Choose a smaller K or r, import the data again {less}, or close other programs.",
    )


def training_bytes(dataset: Dataset, settings: ModelSettings, sequences: int) -> int:
    """The peak, over and above the dataset itself."""
    width = max(settings.k or 0, 16)
    return (
        _LIBRARY_BYTES
        + _BYTES_PER_RECORD * len(dataset.trajectories.locations)
        + _BYTES_PER_SEQUENCE_AND_FACTOR * sequences * width
        + _BYTES_PER_OBJECT_AND_FACTOR * len(dataset.object_ids) * width
    )


def _gigabytes(size_bytes: int) -> str:
    return f"{size_bytes / _GB:,.1f} GB" if size_bytes >= _GB else f"{max(size_bytes, 0) / 1e6:,.0f} MB"
