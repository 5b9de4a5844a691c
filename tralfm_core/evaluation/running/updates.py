"""What a runner reports while its tasks run."""

from collections.abc import Generator
from typing import NamedTuple

from tralfm_core.evaluation.fits import FitResult, Task

HEARTBEAT_S = 0.25


class Update(NamedTuple):
    results: list[FitResult]  # those that are new
    moved: dict[Task, float]  # the share done of each task that has moved
    hold_up: str = ""  # why nothing is running, in a user's words


Updates = Generator[Update, None, None]
"""One at least every heartbeat."""
