"""What is handed to visitors who may not see records. It is done on loading, so no page can forget it."""

import secrets
from dataclasses import replace

import numpy as np

from tralfm_core.dataset import Dataset
from tralfm_core.ingest import ImportReport, pseudonym

# Never stored, so nobody can try plates against it. A vehicle has one pseudonym in all datasets.
_KEY = secrets.token_bytes(32)


def without_real_ids(dataset: Dataset) -> Dataset:
    if dataset.pseudonymised or not dataset.has_vehicles:
        return dataset
    ids = np.array([pseudonym(each, _KEY) for each in dataset.object_ids], object)
    return replace(dataset, object_ids=ids, pseudonymised=True)


def counts_alone(report: ImportReport) -> ImportReport:
    """Its examples are raw rows, and any of its texts may quote a cell or a file that is named by an id."""
    note = "The details of the import are not shown on a read-only dashboard."
    return ImportReport(report.records_read, report.records_kept, report.dropped, notes=(note,))
