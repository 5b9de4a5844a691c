"""How much the reader takes, and how much memory it will need."""

from collections.abc import Sequence
from pathlib import Path

MB = 1024 * 1024

MAX_UPLOAD_MB = 1024
"""One uploaded or downloaded file, and one archive inside another, which is held in memory."""

MAX_UNPACKED_MB = 16 * 1024
"""All the files of one import, unpacked."""

MAX_SPREADSHEET_MB = 1024
"""One workbook, unpacked. A full sheet of a million rows comes to about a third of this."""

MAX_NESTING = 4
"""Archives and compressed files, one inside another."""

MAX_FILES = 200_000
MAX_LINE_MB = 2
MAX_COLUMNS = 1000

_FIXED_BYTES = 300 * MB
_BYTES_PER_BYTE = {"porto": 1.4, "gps": 6.0, "passages": 5.0}


def estimate_import_bytes(paths: Sequence[Path]) -> int:
    """Roughly the peak memory of importing these files, from their sizes and first lines."""
    # The modules below read their limits from this one.
    from tralfm_core.errors import TralfmError
    from tralfm_core.ingest.import_log import Ledger
    from tralfm_core.ingest.inspection.inspecting import survey
    from tralfm_core.ingest.options import ImportOptions

    try:
        with survey(paths, ImportOptions(), Ledger(), quick=True) as found:
            return int(_FIXED_BYTES + found.size_bytes * _BYTES_PER_BYTE[found.shape or "passages"])
    except TralfmError:
        return _FIXED_BYTES  # the import will stop as early, and say why
