"""Files to a dataset, with an account of every record.

`formats` opens files as tables, `columns` guesses which column is what, `inspection` sorts the tables
out and streams their rows, `values` reads times, coordinates and ids, `checks` tests the guesses on all
rows, and `trips` cleans and cuts. Those need pandas and Arrow, so they load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tralfm_core.ingest.limits import MAX_UPLOAD_MB
from tralfm_core.ingest.options import (
    DATE_ORDERS,
    NO_COLUMN,
    TIMES_ARE,
    Columns,
    DateOrder,
    ImportOptions,
    TimesAre,
)
from tralfm_core.ingest.results import ImportReport, Preview, UnfinishedTrip
from tralfm_core.ingest.values.pseudonyms import pseudonym

if TYPE_CHECKING:
    from tralfm_core.ingest.memory import estimate_import_bytes
    from tralfm_core.ingest.porto_download import PORTO_CREDIT, PORTO_URL, download_porto
    from tralfm_core.ingest.previewing import preview
    from tralfm_core.ingest.reader import read_dataset
    from tralfm_core.ingest.trips.unfinished import read_unfinished

__all__ = [
    "DATE_ORDERS",
    "MAX_UPLOAD_MB",
    "NO_COLUMN",
    "PORTO_CREDIT",
    "PORTO_URL",
    "TIMES_ARE",
    "Columns",
    "DateOrder",
    "ImportOptions",
    "ImportReport",
    "Preview",
    "TimesAre",
    "UnfinishedTrip",
    "download_porto",
    "estimate_import_bytes",
    "preview",
    "pseudonym",
    "read_dataset",
    "read_unfinished",
]

_MODULES = {
    "PORTO_CREDIT": "porto_download",
    "PORTO_URL": "porto_download",
    "download_porto": "porto_download",
    "estimate_import_bytes": "memory",
    "preview": "previewing",
    "read_dataset": "reader",
    "read_unfinished": "trips.unfinished",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
