"""Everything that is stored, in one folder. The work of jobs and commands needs no more than this."""

import os
import secrets
from pathlib import Path
from typing import IO

from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import pseudonym
from tralfm_core.workspace.storage.datasets import Datasets
from tralfm_core.workspace.storage.folder import Folder, default_root
from tralfm_core.workspace.storage.formats.records import Unreadable, read_record, write_record
from tralfm_core.workspace.storage.model_file import model_file_bytes, read_model_file
from tralfm_core.workspace.storage.models import ModelInfo, Models
from tralfm_core.workspace.storage.studies import Studies
from tralfm_core.workspace.storage.uploads import Uploads

_KEY_FILE = "pseudonym-key.json"


def known_object_id(dataset: Dataset, typed: str, pseudonym_key: bytes | None) -> str:
    """An id that the dataset knows neither raw nor as a pseudonym stays as typed, for messages."""
    typed = typed.strip()
    if pseudonym_key is None or typed in dataset.object_codes:
        return typed
    replaced = pseudonym(typed, pseudonym_key)
    return replaced if replaced in dataset.object_codes else typed


class Storage:
    """It keeps nothing in memory, so threads can share one, and many processes can open one folder."""

    def __init__(
        self, root: str | os.PathLike[str] | None = None, read_only: bool = False, hide_records: bool = False
    ) -> None:
        """With `hide_records`, which needs `read_only`, nothing that is loaded holds a real vehicle id."""
        assert read_only or not hide_records
        self.root = Path(root or default_root()).expanduser().absolute()
        if self.root.is_file():
            raise TralfmError(f"The workspace {self.root} is a file. Set TRALFM_HOME to a folder.")
        self.read_only, self.hide_records = read_only, hide_records
        self.folder = Folder(self.root, read_only)
        self.datasets = Datasets(self.folder, hide_records)
        self.models = Models(self.folder, self.datasets)
        self.studies = Studies(self.folder, self.datasets)
        self.uploads = Uploads(self.folder)

    def model_file(self, model_id: str) -> bytes:
        """The model, with the user's factor names, as one file for another workspace or a notebook."""
        if self.hide_records:
            raise TralfmError("A model file holds the trips themselves, which this dashboard does not show.")
        return model_file_bytes(self.models.whole(model_id))

    def open_model_file(self, source: Path | IO[bytes], name: str | None = None) -> ModelInfo:
        """Store the model in a file. Without a name it keeps its own, numbered if that is in use."""
        with self.folder.writing():
            opened = read_model_file(source)
        name = self.models.unused_name(opened.name) if name is None else name
        return self.models.save(
            name, opened.model, factor_names=opened.factor_names, stability=opened.stability
        )

    def stored_object_id(self, dataset: Dataset, typed: str) -> str:
        """The id by which a dataset knows an object: the pseudonym of a raw id, where ids were replaced."""
        return known_object_id(dataset, typed, self.pseudonym_key() if dataset.pseudonymised else None)

    def pseudonym_key(self, create: bool = False) -> bytes | None:
        """The secret behind this workspace's pseudonyms; None until an import has needed one."""
        path = self.root / _KEY_FILE
        if create:
            with self.folder.locked():
                if not path.exists():
                    write_record(path, secrets.token_hex(32), mode=0o600)
        try:
            return bytes.fromhex(read_record(path, str)) if path.exists() else None
        except Unreadable as problem:
            remedy = f"Restore {path} from a backup, or delete it and import the pseudonymised data again."
            raise TralfmError(problem.about("The pseudonym key", remedy)) from problem
