"""The files inside folders and archives, as streams. Nothing is ever unpacked to disk."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, Literal

from tralfm_core.errors import TralfmError
from tralfm_core.ingest import limits
from tralfm_core.ingest.formats.encoding import guess_encoding, marked_encoding
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.options import NAMELESS_SUFFIX

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_TYPICAL_COMPRESSION = 5
_UNUSUAL_COMPRESSION = 20
_STEP_BYTES = 4096
_MEASURED_BYTES = 512 * 1024  # packed
_MEASURED_MB = 128  # unpacked
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_SUFFIXES = re.compile(
    r"(\.(csv|tsv|txt|dat|log|plt|parquet|pq|xls[xmb]?|ods|gpx|(geo|nd)?jsonl?|gz|bz2|xz))+$", re.IGNORECASE
)
PARTITION = re.compile(r"(?P<name>[^\W\d][\w %]*)=(?P<value>.*)")
_JSON = re.compile(r'\s*(\{\s*"|\[\s*\{|\[\s*\[\s*")')
_GPX = re.compile(r"\s*(<[?!][^>]*>\s*)*<(\w+:)?gpx\b")


Format = Literal["text", "workbook", "parquet", "json", "gpx"]


@dataclass(frozen=True)
class File:
    """One file, with any compression taken off."""

    name: str  # from the given paths' common folder down, with forward slashes
    label: str  # for messages: the name, unless that might hold an id that is to be hidden
    size_bytes: int  # unpacked; an estimate for gzip and its like
    opener: Opener
    origin: int  # which of the given paths it came from
    format: Format = "text"
    sheet: str = ""  # its name, for one sheet of a workbook

    @property
    def stem(self) -> str:
        return _SUFFIXES.sub("", PurePosixPath(self.name).name).strip()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _reading(self.label), self.opener() as stream:
            yield stream


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise TralfmError(
            f"{label} cannot be opened. Close it in other programs, and check that you may read it."
        ) from None
    except NotImplementedError:
        raise TralfmError(
            f"{label} is packed by a method that cannot be read. Unpack it, and import the files."
        ) from None
    except _DAMAGE:
        raise TralfmError(f"{label} is damaged or cut short. Copy or download it again.") from None


def too_large(what: str, limit_mb: int) -> TralfmError:
    return TralfmError(f"{what} is over the limit of {limit_mb:,} MB unpacked. Import a part of the data.")


def read_whole(file: File, limit_mb: int) -> io.BytesIO:
    """For formats that jump about, which is slow inside a compressed stream."""
    held = io.BytesIO()
    with file.open() as stream:
        while block := stream.read(16 * limits.MB):
            if held.tell() + len(block) > limit_mb * limits.MB:
                raise too_large(file.label, limit_mb)
            held.write(block)
    held.seek(0)
    return held


class FileFinder:
    """Archives stay open until `stack` closes."""

    def __init__(self, stack: ExitStack, log: ImportLog) -> None:
        self._stack, self._log = stack, log
        self._seen = self._held_bytes = 0

    def find(self, paths: Sequence[Path]) -> list[File]:
        found: list[File] = []
        size_bytes = 0
        given = list(dict.fromkeys(map(Path, paths)))
        for origin, (path, name) in enumerate(zip(given, _names(given), strict=True)):
            for on_disk in self._on_disk(path, name, origin):
                for file in self._unpacked(on_disk, 0):
                    found.append(file)
                    size_bytes += file.size_bytes
                    if size_bytes > limits.MAX_UNPACKED_MB * limits.MB:
                        raise too_large("The data", limits.MAX_UNPACKED_MB)
        return found

    def _file(self, name: str, size_bytes: int, opener: Opener, origin: int) -> File:
        self._seen += 1
        if self._seen > limits.MAX_FILES:
            raise TralfmError(f"There are over {limits.MAX_FILES:,} files. Join them, or import a part.")
        name = name.encode("utf-8", "backslashreplace").decode("utf-8")
        return File(name, f"File {self._seen}" if self._log.private else name, size_bytes, opener, origin)

    def _on_disk(self, path: Path, top: PurePosixPath, origin: int) -> Iterator[File]:
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
            name = "A file to import" if self._log.private else path
            raise TralfmError(f"{name} does not exist. Check the path.")
        for each in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if each.is_dir():
                continue
            name = str(top / each.relative_to(path).as_posix())
            size_bytes = each.stat().st_size if each.is_file() else 0
            file = self._file(name, size_bytes, partial(_opened, each), origin)
            if not each.is_file():
                self._log.skipped_files[file.label] = "It is not an ordinary file."
            elif each == path or not self._is_hidden(file, each.relative_to(path).as_posix()):
                yield file

    def _is_hidden(self, file: File, inner_name: str) -> bool:
        hidden = any(
            re.match(r"\.[^.]|__MACOSX|~\$|_(common_)?metadata$|_delta_log$", part)
            for part in inner_name.split("/")
        )
        if hidden:
            self._log.skipped_files[file.label] = "It is a hidden or system file."
        return hidden

    def _unpacked(self, file: File, depth: int) -> Iterator[File]:
        if depth > limits.MAX_NESTING:
            raise TralfmError(
                f"{file.label} lies over {limits.MAX_NESTING} archives deep. Unpack it, and import the files."
            )
        with file.open() as stream:
            start = stream.read(1024)
        for magic, decompress in _COMPRESSIONS.items():
            if start.startswith(magic):
                opener = partial(_decompressed, file.opener, decompress)
                size_bytes = _unpacked_size(file, decompress)
                yield from self._unpacked(replace(file, opener=opener, size_bytes=size_bytes), depth + 1)
                return
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip_members(file, depth)
        elif start[257:262] == b"ustar":
            yield from self._tar_members(file, depth)
        else:
            yield replace(file, format=_format_of(start))

    def _zip_members(self, file: File, depth: int) -> Iterator[File]:
        with _reading(file.label):
            stream = self._held(file) if depth else self._stack.enter_context(file.opener())
            archive = self._stack.enter_context(zipfile.ZipFile(stream))
        size_bytes = sum(member.file_size for member in archive.infolist())
        if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
            if size_bytes > limits.MAX_SPREADSHEET_MB * limits.MB:
                raise too_large(file.label, limits.MAX_SPREADSHEET_MB)
            stream.close()
            yield replace(file, format="workbook", size_bytes=size_bytes)
            return
        if size_bytes > limits.MAX_UNPACKED_MB * limits.MB:
            raise too_large(file.label, limits.MAX_UNPACKED_MB)
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if member.flag_bits & 1:
                raise TralfmError(f"{file.label} has a password. Unpack it, and import the files.")
            if not member.is_dir():
                opener = partial(archive.open, member)
                yield from self._member(file, _member_name(member), member.file_size, opener, depth)

    def _tar_members(self, file: File, depth: int) -> Iterator[File]:
        with _reading(file.label):
            stream = self._stack.enter_context(file.opener())
            archive = self._stack.enter_context(tarfile.TarFile(fileobj=stream))
            for member in archive:
                if member.isfile():  # links lead nowhere
                    opener: Any = partial(archive.extractfile, member)
                    yield from self._member(file, member.name, member.size, opener, depth)

    def _member(
        self, archive: File, name: str, size_bytes: int, opener: Opener, depth: int
    ) -> Iterator[File]:
        name = name.replace("\\", "/")
        file = self._file(f"{archive.name}/{name}", size_bytes, opener, archive.origin)
        if not self._is_hidden(file, name):
            yield from self._unpacked(file, depth + 1)

    def _held(self, file: File) -> IO[bytes]:
        if file.size_bytes > limits.MAX_UPLOAD_MB * limits.MB:
            raise too_large(file.label, limits.MAX_UPLOAD_MB)
        held = read_whole(file, limits.MAX_UPLOAD_MB)
        self._held_bytes += held.getbuffer().nbytes
        if self._held_bytes > 2 * limits.MAX_UPLOAD_MB * limits.MB:
            raise too_large("The sum of the archives inside other archives", 2 * limits.MAX_UPLOAD_MB)
        return held


def _format_of(start: bytes) -> Format:
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    if start.startswith(b"PAR1\x15"):
        return "parquet"
    text = start.decode(marked_encoding(start) or "latin-1", "replace").lstrip("\ufeff")
    return "json" if _JSON.match(text) else "gpx" if _GPX.match(text) else "text"


def _names(paths: Sequence[Path]) -> list[PurePosixPath]:
    """Each path without the folders that all share. The rest may name the vehicle, as in cab7/track.csv."""
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (resolve would follow links)
    folders = [
        [part for part in path.parent.parts[1:] if not part.endswith(NAMELESS_SUFFIX)] for path in whole
    ]
    shared = len(os.path.commonprefix(folders))  # noqa: RUF071 (these are lists of folders, not text)
    while shared and PARTITION.fullmatch(folders[0][shared - 1]):  # these hold the values of columns
        shared -= 1
    return [PurePosixPath(*parts[shared:], path.name) for parts, path in zip(folders, whole, strict=True)]


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


@contextmanager
def _decompressed(opener: Opener, decompress: Callable[[IO[bytes]], Any]) -> Iterator[IO[bytes]]:
    with opener() as packed, decompress(packed) as stream:
        yield stream


class _SmallSteps:
    """Hands out few bytes at a time, so that `taken` tells closely how many a decompressor has used."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.taken = stream, 0

    def read(self, size: int) -> bytes:
        block = self._stream.read(min(size, _STEP_BYTES))
        self.taken += len(block)
        return block


def _unpacked_size(file: File, decompress: Callable[[Any], Any]) -> int:
    """These formats do not state it reliably, so it is judged by how well the start is packed."""
    unpacked_bytes, small = 0, file.size_bytes < _MEASURED_BYTES
    with file.open() as source, decompress(packed := _SmallSteps(source)) as stream:
        while packed.taken < _MEASURED_BYTES and unpacked_bytes < _MEASURED_MB * limits.MB:
            if not (block := stream.read(16 * _STEP_BYTES)):
                return unpacked_bytes
            unpacked_bytes += len(block)
            # Of many small files, measuring each whole would mean unpacking all the data twice.
            if (
                small
                and packed.taken > 4 * _STEP_BYTES
                and unpacked_bytes < _UNUSUAL_COMPRESSION * packed.taken
            ):
                return file.size_bytes * max(unpacked_bytes // packed.taken, _TYPICAL_COMPRESSION)
        return file.size_bytes * unpacked_bytes // packed.taken


def _member_name(member: zipfile.ZipInfo) -> str:
    """Windows and macOS write names in their own encoding without saying so, and a name may be a plate."""
    if member.flag_bits & 0x800 or member.filename.isascii():
        return member.filename
    raw = member.filename.encode("cp437", "replace")
    encoding = guess_encoding(raw + b"\n")
    return raw.decode(encoding, "replace") if encoding in ("utf-8", "gb18030") else member.filename
