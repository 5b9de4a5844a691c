"""Small JSON files that carry a format version and a checksum, and are replaced whole or not at all."""

import json
import os
import secrets
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from pydantic import TypeAdapter

from tralfm_core.errors import TralfmError
from tralfm_core.workspace.storage.formats.migrations import migrated

FORMAT_VERSION = 2

T = TypeVar("T")


class Unreadable(TralfmError):
    """A stored file cannot be trusted. The text is the cause alone: `about` adds the item and the remedy."""

    def about(self, item: str, remedy: str) -> str:
        return f"{item} is damaged: {self}. {remedy}"


class TooNew(Unreadable):
    def about(self, item: str, remedy: str) -> str:
        return f"{item} was saved by a newer version of TraLFM ({self}). Upgrade TraLFM to open it."


_adapter: Callable[[Any], TypeAdapter] = cache(TypeAdapter)


def _checksum(content: Any) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def encode(value: Any, kind: Any = None) -> bytes:
    # The trip through text turns tuples into lists and keys into strings, as a reader will see them.
    plain = _adapter(kind or type(value)).dump_python(value, warnings=False)
    content = json.loads(json.dumps(plain, default=_plain))
    record = {"format_version": FORMAT_VERSION, "checksum": _checksum(content), "content": content}
    return json.dumps(record, indent=1).encode()


def _plain(value: Any) -> Any:
    """numpy's numbers as Python's; times and the like as pydantic writes them."""
    return value.tolist() if hasattr(value, "tolist") else _adapter(Any).dump_python(value, mode="json")


def decode(data: bytes, kind: type[T], filename: str) -> T:
    try:
        record = json.loads(data)
        if record["format_version"] > FORMAT_VERSION:
            raise TooNew(f"format {record['format_version']}; this version reads format {FORMAT_VERSION}")
        if record["checksum"] != _checksum(record["content"]):
            raise Unreadable(f"{filename} has changed since it was saved")
        return _adapter(kind).validate_python(migrated(record["content"], record["format_version"]))
    except Unreadable:
        raise
    except (ValueError, TypeError, KeyError, RecursionError, TralfmError) as error:
        raise Unreadable(f"{filename} cannot be read") from error


_decode_once: Callable[..., Any] = lru_cache(256)(decode)


def read_record(path: Path, kind: type[T], shared: bool = False) -> T:
    """A `shared` one is decoded once for as long as its bytes stay the same, so no reader may change it."""
    try:
        return (_decode_once if shared else decode)(with_retries(path.read_bytes), kind, path.name)
    except OSError as error:
        raise unreadable_file(path, error) from error


def unreadable_file(path: Path, error: OSError) -> Unreadable:
    missing = isinstance(error, FileNotFoundError)
    return Unreadable(f"{path.name} is missing" if missing else f"{path.name} cannot be opened")


def write_record(path: Path, value: Any, kind: Any = None, mode: int = 0o666) -> None:
    with replacing(path, mode) as file:
        file.write(encode(value, kind))


@contextmanager
def replacing(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole and on the disk."""
    draft = path.with_name(f".{secrets.token_hex(6)}.draft")
    try:
        draft.touch(mode)
        with draft.open("wb") as file:
            yield file
            flush(file)
        with_retries(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)


def flush(file: BinaryIO) -> None:
    file.flush()
    os.fsync(file.fileno())


def with_retries(action: Callable[[], T]) -> T:
    """Windows refuses to move a file while someone reads it, and the other way round. That soon passes."""
    for _ in range(60 if os.name == "nt" else 0):
        try:
            return action()
        except PermissionError:
            time.sleep(0.05)
    return action()
