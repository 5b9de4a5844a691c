"""The workspace's folder: its lock, and the scratch space where items are built and taken apart."""

import errno
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs
from filelock import FileLock, Timeout

from tralfm_core.errors import TralfmError
from tralfm_core.workspace.storage.formats.records import with_retries

HOME_VARIABLE = "TRALFM_HOME"
_LOCK_TIMEOUT_S = 60
_STALE_LOCK_S = 3600
_ID = re.compile(r"[0-9a-f]{12}")


def default_root() -> Path:
    return Path(os.environ.get(HOME_VARIABLE) or platformdirs.user_data_dir("tralfm", appauthor=False))


def new_id() -> str:
    return secrets.token_hex(6)


def is_id(text: str) -> bool:
    """Only ids become paths, so nothing a visitor types or puts in a link can point elsewhere."""
    return _ID.fullmatch(text) is not None


def ids_in(directory: Path) -> list[str]:
    try:
        return sorted(path.name for path in directory.iterdir() if is_id(path.name))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise TralfmError(f"Cannot read {directory}: {error.strerror}. Check its permissions.") from error


def age_s(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except OSError:
        return 0.0


def is_disk_full(error: BaseException | None) -> bool:
    """Whether that is behind this error, however it has been wrapped since."""
    codes = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
    while error and not (isinstance(error, OSError) and error.errno in codes):
        error = error.__cause__ or error.__context__
    return error is not None


def disk_full_message(place: Path) -> str:
    return (
        f"There is no room left on the disk that holds {place}. Nothing already stored was harmed. "
        "Free some space, for instance by deleting models, and try again."
    )


@contextmanager
def explaining_disk_errors(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if is_disk_full(error) or error.errno is None:  # numpy reports a short write without a number
            raise TralfmError(disk_full_message(place)) from error
        raise TralfmError(
            f"Cannot write to {place}: {error.strerror}. Choose a folder that you may write to."
        ) from error


class Folder:
    """Reading takes no lock and creates nothing. Every change is a rename made under the one lock."""

    def __init__(self, root: Path, read_only: bool) -> None:
        self.root, self.read_only = root, read_only
        self._lock = FileLock(root / "workspace.lock", timeout=_LOCK_TIMEOUT_S, poll_interval=0.01)
        self._own_scratch: set[Path] = set()

    @contextmanager
    def writing(self) -> Iterator[None]:
        if self.read_only:
            raise TralfmError("This workspace is read-only. Start TraLFM without --read-only to change it.")
        with explaining_disk_errors(self.root):
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            yield

    @contextmanager
    def locked(self) -> Iterator[None]:
        """For a check and the change that depends on it. A thread may enter again."""
        with self.writing():
            try:
                self._lock.acquire()
            except Timeout:
                raise TralfmError("The workspace is busy with another change. Try again shortly.") from None
            try:
                yield
            finally:
                self._lock.release()

    def named_lock(self, name: str) -> FileLock:
        """A lock that shows its holder to be alive: the system frees it when the process dies."""
        return FileLock(self.root / "locks" / name, thread_local=False)

    def is_lock_held(self, name: str, timeout_s: float = 0) -> bool:
        """Asking takes the lock for a moment, so without a timeout another asker can pass for its holder."""
        if not (self.root / "locks" / name).exists():
            return False
        try:
            with self.named_lock(name).acquire(timeout=timeout_s, poll_interval=0.005):
                return False
        except OSError:  # a Timeout is one
            return True

    def remove_lock(self, name: str) -> None:
        with suppress(OSError):
            (self.root / "locks" / name).unlink()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty folder on the workspace's disk. It goes afterwards, unless it was moved into place."""
        name = new_id()
        path = self.root / "scratch" / name
        with self.writing():
            self.clean_scratch()
            try:
                with self.named_lock(name):
                    try:
                        self._own_scratch.add(path)
                        path.mkdir(parents=True)
                        yield path
                    finally:
                        _remove(path)
                        self._own_scratch.discard(path)
            finally:
                self.remove_lock(name)

    def publish(self, built: Path, target: Path) -> None:
        target.parent.mkdir(exist_ok=True)
        with_retries(lambda: built.rename(target))

    def discard(self, path: Path) -> None:
        """Remove a folder so that nobody sees half of it. It needs no new room, as the disk may be full."""
        moved = self.root / "scratch" / new_id()
        with self.writing(), suppress(FileNotFoundError):
            moved.parent.mkdir(exist_ok=True)
            with_retries(lambda: path.rename(moved))
            _remove(moved)

    def abandon_scratch(self) -> None:
        """Remove what this process is building, when it is about to exit without unwinding."""
        for path in tuple(self._own_scratch):
            _remove(path)

    def clean_scratch(self) -> None:
        """Remove what killed processes left half built or half deleted."""
        for name in ids_in(self.root / "scratch"):
            if not self.is_lock_held(name):
                _remove(self.root / "scratch" / name)
        for name in ids_in(self.root / "locks"):
            if age_s(self.root / "locks" / name) > _STALE_LOCK_S and not self.is_lock_held(name):
                self.remove_lock(name)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()  # a stray file or link in the place of a folder
