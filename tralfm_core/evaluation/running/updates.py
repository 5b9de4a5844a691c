"""What a runner reports while its tasks run."""

from collections.abc import Generator
from typing import Any, NamedTuple

HEARTBEAT_S = 0.25


class Stopped(BaseException):
    """Raised by a progress callback to abandon a task. It is no failure, so no result records it."""


class Update(NamedTuple):
    results: list[Any]  # those that are new
    moved: dict[Any, float]  # the share done of each task that has moved
    hold_up: str = ""  # why nothing is running, in a user's words


Updates = Generator[Update, None, None]
"""One at least every heartbeat."""
