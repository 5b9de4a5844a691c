"""What datasets and models have in common: a folder each, a name, and an `item.json` that lists the files."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Generic, TypeVar

from tralfm_core.errors import TralfmError
from tralfm_core.workspace.storage.folder import Folder, ids_in, is_id
from tralfm_core.workspace.storage.formats.parts import Checksum, Parts, check_sizes, read_parts
from tralfm_core.workspace.storage.formats.records import T, Unreadable, decode, read_record, write_record
from tralfm_core.workspace.storage.names import checked_name, tidy, unused_name

ITEM_FILE = "item.json"


@dataclass(frozen=True)
class Info:
    id: str  # survives renaming, and is never used again
    name: str
    created: datetime  # UTC


InfoT = TypeVar("InfoT", bound=Info)


@dataclass(frozen=True)
class Item(Generic[InfoT]):
    info: InfoT
    files: dict[str, Checksum]


@dataclass(frozen=True)
class Damaged:
    """An item that cannot be opened, or comes from a newer version. It can still be deleted, by its id."""

    id: str
    name: str  # the id, where the name is lost
    message: str


class Items(Generic[InfoT]):
    noun: str
    remedy: str
    item_type: Any

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._directory = folder.root / f"{self.noun}s"

    def list(self) -> tuple[InfoT, ...]:
        """The items that can be opened, newest first."""
        sound = (entry for entry in self._scan() if not isinstance(entry, Damaged))
        return tuple(sorted(sound, key=lambda info: info.created, reverse=True))

    def damaged(self) -> tuple[Damaged, ...]:
        return tuple(entry for entry in self._scan() if isinstance(entry, Damaged))

    def exists(self, item_id: str) -> bool:
        return is_id(item_id) and (self._directory / item_id).exists()

    def get(self, item_id: str) -> InfoT:
        with self._reading(item_id):
            return self._item(item_id).info

    def id_of(self, name: str) -> str:
        """The id for a name or an id, whether or not the item is damaged."""
        entries = tuple(self._scan())
        for entry in entries:
            if entry.name == tidy(name):
                return entry.id
        if self.exists(name):
            return name
        names = sorted(f'"{entry.name}"' for entry in entries)
        stored = f"Stored {self.noun}s: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
        raise TralfmError(
            f'There is no {self.noun} named "{name}". '
            + (stored if names else f"The workspace {self._folder.root} holds no {self.noun}s yet.")
        )

    def unused_name(self, wanted: str) -> str:
        return unused_name(wanted, {entry.name for entry in self._scan()})

    def require_unused(self, name: str, by_other_than: str = "") -> str:
        """The name as it will be stored."""
        name = checked_name(name)
        if any(entry.name == name and entry.id != by_other_than for entry in self._scan()):
            raise TralfmError(
                f'A {self.noun} named "{name}" already exists. '
                f"Choose another name, or rename or delete that {self.noun} first."
            )
        return name

    def rename(self, item_id: str, name: str) -> InfoT:
        with self._folder.locked(), self._reading(item_id) as path:
            item = self._item(item_id)
            info = replace(item.info, name=self.require_unused(name, by_other_than=item_id))
            write_record(path / ITEM_FILE, Item(info, item.files), self.item_type)
        return info

    def verify(self, item_id: str) -> None:
        """Raise if any of the item's files has changed since it was saved."""
        with self._reading(item_id):
            self._parts(item_id, self._item(item_id).files)

    def path(self, item_id: str) -> Path:
        if not self.exists(item_id):
            raise TralfmError(f"That {self.noun} is no longer in the workspace. Choose another.")
        return self._directory / item_id

    def _publish(self, built: Path, info: InfoT, files: dict[str, Checksum]) -> InfoT:
        write_record(built / ITEM_FILE, Item(info, files), self.item_type)
        with self._folder.locked():
            self.require_unused(info.name)
            self._folder.publish(built, self._directory / info.id)
        return info

    def _item(self, item_id: str) -> Item[InfoT]:
        item = read_record(self._directory / item_id / ITEM_FILE, self.item_type, shared=True)
        check_sizes(self._directory / item_id, item.files)
        return Item(replace(item.info, id=item_id), item.files)

    def _parts(self, item_id: str, names: Iterable[str], optional: Iterable[str] = ()) -> Parts:
        files = self._item(item_id).files
        return read_parts(self._directory / item_id, files, [*names, *(n for n in optional if n in files)])

    def _record(self, item_id: str, name: str, kind: type[T]) -> T:
        return decode(self._parts(item_id, [name])[name], kind, name)

    @contextmanager
    def _reading(self, item_id: str) -> Iterator[Path]:
        try:
            yield self.path(item_id)
        except Unreadable as problem:
            self.path(item_id)  # files also go missing because someone has just deleted the item
            raise TralfmError(self._damage(item_id, problem).message) from problem

    def _damage(self, item_id: str, problem: Unreadable) -> Damaged:
        name = self._salvage(item_id, "name") or item_id
        return Damaged(item_id, name, problem.about(f'The {self.noun} "{name}"', self.remedy))

    def _scan(self) -> Iterator[InfoT | Damaged]:
        for item_id in ids_in(self._directory):
            try:
                yield self._item(item_id).info
            except Unreadable as problem:
                if self.exists(item_id):
                    yield self._damage(item_id, problem)

    def _salvage(self, item_id: str, key: str) -> str:
        """A text field of `item.json`, even if the file is no longer whole. Empty where it is lost."""
        try:
            data = (self._directory / item_id / ITEM_FILE).read_bytes()
            found = re.search(rb'"%b":\s*("(?:[^"\\]|\\.)*")' % key.encode(), data)
            return checked_name(json.loads(found[1])) if found else ""
        except (OSError, ValueError, TralfmError):
            return ""
