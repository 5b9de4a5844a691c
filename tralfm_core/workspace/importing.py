"""From files to a stored dataset. Jobs and the command line both call these."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tralfm_core.ingest import ImportOptions
from tralfm_core.machine import require_memory
from tralfm_core.progress import Progress, portion, silent
from tralfm_core.workspace.samples import read_sample
from tralfm_core.workspace.storage.datasets import DatasetInfo
from tralfm_core.workspace.storage.root import Storage

PORTO_NAME = "Porto taxis"


def import_files(
    workspace: Storage,
    files: Sequence[Path],
    name: str,
    options: ImportOptions,
    *,
    locations: Path | None = None,
    places: Path | None = None,
    streets: Path | None = None,
    fetch_streets: bool = False,
    pseudonymise: bool = False,
    credit: str = "",
    progress: Progress = silent,
    item_id: str = "",
) -> DatasetInfo:
    from tralfm_core.ingest import estimate_import_bytes, read_dataset
    from tralfm_core.places.own_places import read_places, with_names
    from tralfm_core.places.streets.adding import check_streets, with_streets

    workspace.datasets.require_unused(name)
    progress("Looking at the files", 0.0)
    require_memory(
        "Importing these files",
        estimate_import_bytes(files, options),
        "Import fewer files at a time, or close other programs.",
    )
    check_streets(streets, fetch_streets)
    own_places = None if places is None else read_places(places, options)
    key = workspace.pseudonym_key(create=True) if pseudonymise else None
    reading = portion(progress, 0, 0.15 if streets or fetch_streets else 0.9)
    dataset, report = read_dataset(files, options, locations=locations, pseudonym_key=key, progress=reading)
    if streets or fetch_streets:
        dataset, report = with_streets(dataset, report, streets, portion(progress, 0.15, 0.9))
    dataset, report = with_names(dataset, report, own_places)
    progress("Saving the dataset", 0.9)
    dataset = replace(dataset, credit=credit or dataset.credit)
    return workspace.datasets.save(name, dataset, report, item_id)


def add_streets(
    workspace: Storage,
    dataset_id: str,
    name: str,
    file: Path | None,
    *,
    progress: Progress = silent,
    item_id: str = "",
) -> DatasetInfo:
    """Store a copy of a dataset with streets, which are fetched from Overpass if there is no file."""
    from tralfm_core.places.naming import named_dataset
    from tralfm_core.places.streets.adding import with_streets

    datasets = workspace.datasets
    dataset, report = with_streets(
        datasets.load(dataset_id), datasets.report(dataset_id), file, portion(progress, 0, 0.9)
    )
    progress("Saving the dataset", 0.9)
    return datasets.save(name, named_dataset(dataset), report, item_id)


def import_sample(
    workspace: Storage, key: str, name: str, *, progress: Progress = silent, item_id: str = ""
) -> DatasetInfo:
    workspace.datasets.require_unused(name)
    return workspace.datasets.save(name, *read_sample(key, portion(progress, 0, 0.9)), item_id)


def import_porto(
    workspace: Storage,
    name: str,
    options: ImportOptions,
    *,
    url: str | None = None,
    progress: Progress = silent,
    item_id: str = "",
) -> DatasetInfo:
    """Download the public Porto set and import it. The download is not kept."""
    from tralfm_core.ingest.porto_download import PORTO_CREDIT, PORTO_URL, download_porto

    workspace.datasets.require_unused(name)
    with workspace.folder.scratch() as scratch:
        archive = scratch / "porto.zip"
        download_porto(archive, url=url or PORTO_URL, progress=portion(progress, 0, 0.5))
        importing = portion(progress, 0.5, 1)
        return import_files(
            workspace, [archive], name, options, credit=PORTO_CREDIT, progress=importing, item_id=item_id
        )
