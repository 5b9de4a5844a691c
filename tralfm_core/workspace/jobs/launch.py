"""Starting a worker that outlives whoever started it."""

import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from tralfm_core.workspace.jobs.job_files import STARTING_FILE, log_path

# From a plain checkout the package is not installed, and is found only in the working directory.
_PACKAGE_PARENT = Path(__file__).parents[3]


def launch_worker(root: Path, job_path: Path) -> int:
    """Call this under the workspace's lock: the worker waits for that before it touches its files."""
    command = [sys.executable, "-m", f"{__package__}.worker", str(root), job_path.name]
    with log_path(job_path).open("ab") as log:
        process = _detached(command, cwd=_PACKAGE_PARENT, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    # Without this a finished worker would linger as a zombie for as long as the server runs.
    threading.Thread(target=process.wait, daemon=True).start()
    (job_path / STARTING_FILE).write_text(str(process.pid), "ascii")
    return process.pid


def _detached(command: list[str], **options: Any) -> subprocess.Popen:
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            # Some terminals end everything in their job object when they close, and some forbid leaving it.
            leaving = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=leaving, **options)
        except PermissionError:
            return subprocess.Popen(command, creationflags=flags, **options)
    return subprocess.Popen(command, start_new_session=True, **options)
