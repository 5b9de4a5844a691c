"""How much memory an import will need."""

from collections.abc import Sequence
from pathlib import Path

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.inspecting import inspect_files
from tralfm_core.ingest.limits import MB
from tralfm_core.ingest.options import ImportOptions

_FIXED_BYTES = 300 * MB
_BYTES_PER_BYTE = {"porto": 1.4, "gps": 6.0, "passages": 5.0}


def estimate_import_bytes(paths: Sequence[Path], options: ImportOptions | None = None) -> int:
    """Roughly the peak memory of importing these files, from their sizes and first lines."""
    try:
        with inspect_files(paths, options or ImportOptions(), ImportLog(), quick=True) as found:
            return int(_FIXED_BYTES + found.size_bytes * _BYTES_PER_BYTE[found.shape or "passages"])
    except TralfmError:
        return _FIXED_BYTES  # the import will stop as early, and say why
