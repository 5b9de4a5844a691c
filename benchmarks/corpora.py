"""The datasets that the sampler's benchmarks run on."""

import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tralfm_core.assets import SAMPLE_FOLDER
from tralfm_core.dataset import Dataset
from tralfm_core.ingest import read_dataset
from tralfm_core.simulate import write_passages

_REAL_FILES = {"porto": "porto-trips.csv.gz", "cabs": "sf-cabs.zip"}
_SAMPLE_FILES = SAMPLE_FOLDER / "passages.csv.gz", SAMPLE_FOLDER / "cameras.csv"
NAMES = (*_REAL_FILES, "sample", "passages")


def real_file(name: str) -> Path | None:
    """A file of the real data, which is not part of the project. None, with a notice, where it is absent."""
    folder = os.environ.get("TRALFM_REAL_DATA")
    if folder and Path(folder, name).exists():
        return Path(folder, name)
    print(f"Skipping {name}: set TRALFM_REAL_DATA to the folder that holds it.")
    return None


def add_passage_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--passages", type=Path, help="passage records, in place of simulated ones")
    parser.add_argument("--locations", type=Path, help="their location table")


def add_corpus_options(parser: argparse.ArgumentParser, default: list[str]) -> None:
    parser.add_argument("--data", nargs="+", choices=NAMES, default=default)
    add_passage_options(parser)


@contextmanager
def passage_files(given: argparse.Namespace) -> Iterator[tuple[Path, Path | None]]:
    """The records and locations given, or else simulated ones of the paper's size."""
    if given.passages:
        yield given.passages, given.locations
        return
    with tempfile.TemporaryDirectory() as folder:
        records, locations = Path(folder, "simulated-passages.csv"), Path(folder, "simulated-cameras.csv")
        write_passages(records, locations, trajectories=927_000, vehicles=35_000, cameras=225)
        yield records, locations


@contextmanager
def corpus_files(name: str, given: argparse.Namespace) -> Iterator[tuple[Path | None, Path | None]]:
    """The records and the locations of one of `NAMES`. A real file that is absent is None."""
    if name == "passages":
        with passage_files(given) as files:
            yield files
    else:
        yield _SAMPLE_FILES if name == "sample" else (real_file(_REAL_FILES[name]), None)


def sample_city() -> Dataset:
    return read_dataset([_SAMPLE_FILES[0]], locations=_SAMPLE_FILES[1])[0]


def corpora(given: argparse.Namespace) -> Iterator[tuple[str, Dataset]]:
    """Each dataset asked for, with its file's name. A real file that is absent is skipped with a notice."""
    for name in given.data:
        with corpus_files(name, given) as (records, locations):
            if records:
                title = "the simulated sample city" if name == "sample" else records.name
                yield title, read_dataset([records], locations=locations)[0]
