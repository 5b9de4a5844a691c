"""Whether training will fit in memory, asked before it starts."""

from tralfm_core.dataset import Dataset
from tralfm_core.machine import available_bytes, require_memory
from tralfm_core.model import ModelSettings
from tralfm_core.model.filling.size import filled_records
from tralfm_core.model.settings import count_units
from tralfm_core.model.units import distinct_sequences

_LIBRARY_BYTES = 300_000_000
_BYTES_PER_RECORD = 50
_BYTES_PER_FILLED_RECORD = 25
_BYTES_PER_SEQUENCE_AND_FACTOR = 10
_BYTES_PER_OBJECT_AND_FACTOR = 24


def require_training_memory(dataset: Dataset, settings: ModelSettings) -> None:
    """`settings` are resolved. Counting the sequences takes time, so a bound is tried first."""
    sequences = min(count_units(dataset, settings.r), len(dataset.locations) ** (settings.r + 1))
    if _is_filled(dataset, settings):
        sequences = filled_records(dataset)
    available = available_bytes()
    if training_bytes(dataset, settings, 0) > available:
        sequences = 0
    elif training_bytes(dataset, settings, sequences) > available:
        sequences = _count_sequences(dataset, settings)
    less = "with larger cells" if dataset.locations.cell_size_m else "with fewer days"
    require_memory(
        f"Training with K = {settings.k} and r = {settings.r}",
        training_bytes(dataset, settings, sequences),
        f"Choose a smaller K or r, import the data again {less}, or close other programs.",
    )


def training_bytes(dataset: Dataset, settings: ModelSettings, sequences: int) -> int:
    """The peak, over and above the dataset itself."""
    width, for_records = max(settings.k or 0, 16), _BYTES_PER_RECORD * len(dataset.trajectories.locations)
    if _is_filled(dataset, settings):
        for_records = _BYTES_PER_FILLED_RECORD * filled_records(dataset)
    return (
        _LIBRARY_BYTES
        + for_records
        + _BYTES_PER_SEQUENCE_AND_FACTOR * sequences * width
        + _BYTES_PER_OBJECT_AND_FACTOR * len(dataset.object_ids) * width
    )


def _is_filled(dataset: Dataset, settings: ModelSettings) -> bool:
    return not settings.paper and dataset.locations.cell_size_m is not None


def _count_sequences(dataset: Dataset, settings: ModelSettings) -> int:
    from tralfm_core.model.fit import units_for  # loads numba

    if _is_filled(dataset, settings):
        return len(units_for(dataset, settings)[0].sequences)
    return len(distinct_sequences(dataset.trajectories, settings.r)[0])
