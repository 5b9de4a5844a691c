"""Arrow and numpy let go of the interpreter lock, so a few threads shorten an import."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from tralfm_core.machine import usable_cores

THREADS = min(usable_cores(), 8)
_WORTH_THREADS_BYTES = 4 * 1024 * 1024
Given = TypeVar("Given")
Made = TypeVar("Made")


def in_threads(
    work: Callable[[Given], Made], items: Iterable[Given], size_bytes: int
) -> Generator[Made, None, None]:
    """Like `map`, over about `size_bytes` in all. Few items are taken ahead, so a stream stays a stream."""
    if size_bytes < _WORTH_THREADS_BYTES:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(THREADS) as pool:
        waiting: deque[Future[Made]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > THREADS:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
