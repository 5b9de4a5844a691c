"""Progress on standard error: a moving bar on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tralfm_core.cli.console import tell
from tralfm_core.progress import Progress

_LINE_EVERY_S = 5.0
_BAR_WIDTH = 20


@contextmanager
def progress_bar(if_stopped: str = "Nothing was stored.") -> Iterator[Progress]:
    """`if_stopped` tells someone who pressed Ctrl+C where the work stands."""
    began = time.monotonic()
    try:
        with (_moving_bar if sys.stderr.isatty() else _lines)() as progress:
            yield progress
    except KeyboardInterrupt:
        tell(f"Stopped. {if_stopped}")
        raise
    tell(_line(f"Done in {time.monotonic() - began:,.1f} s", 1.0))


@contextmanager
def _moving_bar() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(_BAR_WIDTH),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    console = Console(stderr=True)
    with rich.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)


@contextmanager
def _lines() -> Iterator[Progress]:
    due = time.monotonic() + _LINE_EVERY_S

    def progress(stage: str, share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LINE_EVERY_S
            tell(_line(stage, share))

    yield progress


def _line(stage: str, share: float) -> str:
    return f"[{'#' * round(share * _BAR_WIDTH):-<{_BAR_WIDTH}}] {share:4.0%} {stage}"
