"""How much memory an import will need."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.inspecting import inspect_files
from tralfm_core.ingest.limits import MB
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.machine import available_bytes, require_memory

_FIXED_BYTES = 300 * MB
_BYTES_PER_BYTE = {"porto": 2.5, "gps": 6.0, "passages": 5.0}
_PACKED_FACTOR = 2  # each record of a packed trip gets a copy of the row's other cells
_LEAST_PEAK_PER_HELD = 3
_ADVICE = "Import fewer files at a time, or close other programs."


def estimate_import_bytes(paths: Sequence[Path], options: ImportOptions | None = None) -> int:
    """Roughly the peak memory of importing these files, from their sizes and first lines."""
    try:
        with inspect_files(paths, options or ImportOptions(), ImportLog(), quick=True) as found:
            size_bytes = found.size_bytes * (_PACKED_FACTOR if found.parts[0].guess.packing else 1)
            return int(_FIXED_BYTES + size_bytes * _BYTES_PER_BYTE[found.shape or "passages"])
    except TralfmError:
        return _FIXED_BYTES  # the import will stop as early, and say why


def held_rows(batches: Iterable[pa.Table]) -> list[pa.Table]:
    """All the batches, unless they outgrow the memory: a compressed file's size is only an estimate."""
    held, held_bytes, allowed_bytes = [], 0, available_bytes()
    for batch in batches:
        held.append(batch)
        held_bytes += batch.nbytes
        if _LEAST_PEAK_PER_HELD * held_bytes > allowed_bytes:
            require_memory("Importing these files", _LEAST_PEAK_PER_HELD * held_bytes, _ADVICE)
    return held
