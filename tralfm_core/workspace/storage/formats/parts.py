"""The large files of an item: plain arrays as .npy, text tables as Parquet, records as JSON."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from tralfm_core.workspace.storage.formats.records import Unreadable, flush, unreadable_file

Parts = dict[str, Any]
"""By file name: an array for .npy, a pyarrow table for .parquet, an encoded record for .json."""

_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Checksum:
    """What a file was like when it was saved."""

    size: int
    crc32: int


def write_part(file: IO[bytes], name: str, part: Any) -> None:
    if name.endswith(".npy"):
        np.lib.format.write_array(file, np.asarray(part, order="C"), allow_pickle=False)
    elif name.endswith(".parquet"):
        buffer = pa.BufferOutputStream()
        pq.write_table(part, buffer)
        file.write(buffer.getvalue())
    else:
        file.write(part)


def read_part(file: IO[bytes], name: str) -> Any:
    """Arrays are read, not mapped: Windows cannot delete a mapped file."""
    try:
        if name.endswith(".npy"):
            return np.lib.format.read_array(file, allow_pickle=False)
        if name.endswith(".parquet"):
            return pq.ParquetFile(pa.BufferReader(file.read())).read(use_threads=False)
        return file.read()
    except Exception as error:  # the parsers raise many kinds
        raise Unreadable(f"{name} cannot be read") from error


def write_parts(directory: Path, parts: Parts) -> dict[str, Checksum]:
    checksums = {}
    for name, part in parts.items():
        with (directory / name).open("w+b") as file:
            write_part(file, name, part)
            flush(file)
            checksums[name] = _checksum(file)
    return checksums


def read_parts(directory: Path, checksums: Mapping[str, Checksum], names: Iterable[str]) -> Parts:
    def read(name: str) -> tuple[str, Any]:
        try:
            with (directory / name).open("rb") as file:
                if _checksum(file) != checksums.get(name):
                    raise Unreadable(f"{name} has changed since it was saved")
                file.seek(0)
                return name, read_part(file, name)
        except OSError as error:
            raise unreadable_file(directory / name, error) from error

    with ThreadPoolExecutor(4) as pool:
        return dict(pool.map(read, names))


def check_sizes(directory: Path, checksums: Mapping[str, Checksum]) -> None:
    """The check that costs nothing. It finds files that are missing or cut short."""
    for name, checksum in checksums.items():
        if Path(name).name != name:
            raise Unreadable("it lists a file outside its own folder")
        try:
            size = (directory / name).stat().st_size
        except OSError as error:
            raise unreadable_file(directory / name, error) from error
        if size != checksum.size:
            raise Unreadable(f"{name} has {size:,} bytes where {checksum.size:,} were saved")


def write_archive(file: IO[bytes], parts: Parts, compress: bool = False) -> None:
    method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    with zipfile.ZipFile(file, "w", method, compresslevel=1) as archive:
        for name, part in parts.items():
            with archive.open(name, "w", force_zip64=True) as member:
                write_part(member, name, part)


def read_archive(file: IO[bytes], names: Iterable[str] | None = None, optional: Iterable[str] = ()) -> Parts:
    """Members are read into memory and never unpacked, so their names cannot reach the disk."""
    parts = {}
    with _opened(file) as archive:
        present = [name for name in optional if name in archive.namelist()]
        for name in archive.namelist() if names is None else [*names, *present]:
            if name not in archive.namelist():
                raise Unreadable(f"{name} is missing")
            with archive.open(name) as member:
                parts[name] = read_part(member, name)
                if member.read(1):  # reading to the end also tests the zip's own checksum
                    raise Unreadable(f"{name} cannot be read")
    return parts


def unpacked_bytes(file: IO[bytes]) -> int:
    with _opened(file) as archive:
        return sum(member.file_size for member in archive.infolist())


@contextmanager
def _opened(file: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise Unreadable("it is cut short or garbled") from error


def _checksum(file: IO[bytes]) -> Checksum:
    file.seek(0)
    crc32 = 0
    while chunk := file.read(_CHUNK_BYTES):
        crc32 = zlib.crc32(chunk, crc32)
    return Checksum(file.tell(), crc32)
