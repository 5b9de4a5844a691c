"""Uploaded files, kept only until their import ends."""

import os
import re
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.options import NAMELESS_SUFFIX
from tralfm_core.workspace.storage.folder import Folder, age_s, ids_in, is_id, new_id

ABANDONED_AFTER_S = 3600
_MAX_FILENAME_BYTES = 120
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)

NamedStream = tuple[str, IO[bytes]]


@dataclass(frozen=True)
class Upload:
    id: str
    files: tuple[Path, ...]
    locations: Path | None
    places: Path | None
    streets: Path | None


class Uploads:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._directory = folder.root / "uploads"

    def stage(
        self,
        files: Iterable[NamedStream],
        locations: NamedStream | None = None,
        places: NamedStream | None = None,
        streets: NamedStream | None = None,
    ) -> Upload:
        """Copy a visitor's files into the workspace, where a preview and then a job can read them."""
        upload_id = new_id()
        with self._folder.scratch() as built:
            # A folder for each file lets two of them have one name.
            for index, file in enumerate(files):
                _copy(file, built / "records" / f"{index:06d}{NAMELESS_SUFFIX}")
            if not (built / "records").exists():
                raise TralfmError("No file was uploaded. Choose one or more files of records.")
            if locations:
                _copy(locations, built / "locations")
            if places:
                _copy(places, built / "places")
            if streets:
                _copy(streets, built / "streets")
            self._folder.publish(built, self._directory / upload_id)
        return self.get(upload_id)

    def exists(self, upload_id: str) -> bool:
        return is_id(upload_id) and (self._directory / upload_id).is_dir()

    def get(self, upload_id: str) -> Upload:
        """Asking for an upload counts as using it, and puts off its removal."""
        if not self.exists(upload_id):
            raise TralfmError("The uploaded files are no longer here. Upload them again.")
        path = self._directory / upload_id
        with self._folder.writing():
            os.utime(path)
        return Upload(
            upload_id,
            tuple(sorted(path.glob("records/*/*"))),
            next(path.glob("locations/*"), None),
            next(path.glob("places/*"), None),
            next(path.glob("streets/*"), None),
        )

    def discard(self, upload_id: str) -> None:
        if self.exists(upload_id):
            self._folder.discard(self._directory / upload_id)

    def clean_up(self, in_use: Collection[str]) -> None:
        for upload_id in ids_in(self._directory):
            if upload_id not in in_use and age_s(self._directory / upload_id) > ABANDONED_AFTER_S:
                self.discard(upload_id)


def _copy(file: NamedStream, directory: Path) -> None:
    name, stream = file
    with suppress(OSError):
        stream.seek(0)
    directory.mkdir(parents=True)
    with (directory / _plain_filename(name)).open("wb") as target:
        shutil.copyfileobj(stream, target, 1 << 20)


def _plain_filename(name: str) -> str:
    """The reader takes object ids from file names, so keep all that any system allows."""
    name = PurePosixPath(name.replace("\\", "/")).name
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", name).rstrip(". ")
    name = name.encode(errors="replace")[-_MAX_FILENAME_BYTES:].decode(errors="ignore")
    return f"_{name}" if not name or _DEVICE.match(name) else name
