"""How every loop is compiled: without the GIL, and kept on disk where the disk allows it.

The lint forbids `numba.njit` elsewhere, since numba's own cache makes work fail where it cannot be written.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_log = logging.getLogger(__name__)


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`@compiled`, or `@compiled(inline="always")` with any of `numba.njit`'s options."""
    if function is None:
        return partial(compiled, **options)
    dispatcher = numba.njit(function, **{"nogil": True, "error_model": "numpy"} | options)
    with suppress(RuntimeError, OSError):  # there is no folder that can be written
        dispatcher._cache = _OptionalCache(function)
    return dispatcher


# Reference counting (`_nrt`) is most of the code that numba makes for tuples of arrays, and a first run waits
# for it. A loop that allocates nothing, and whose caller keeps every array alive, can do without.
# A counter that is passed on starts as `np.int64(0)`: a bare 0 is a type of its own, and compiles twice.
_LEAN: dict[str, Any] = {"fastmath": {"reassoc"}, "no_cfunc_wrapper": True, "_nrt": False}

kernel = compiled(**_LEAN)
"""For a loop that allocates nothing, and that Python calls."""

inner = numba.njit(error_model="numpy", no_cpython_wrapper=True, **_LEAN)
"""For one that only kernels call. It is cached as part of them."""


class _OptionalCache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and never the work."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception as error:  # a damaged pickle can raise anything
            _log.info("Could not load compiled code: %r", error)
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:
            _log.info("Could not keep compiled code: %r", error)
            # The index is written first, and may now point to the code of an older source.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba watches the function's own file alone, though what it calls is compiled into it."""
        digest = hashlib.sha256()
        for source in sorted(_source_files(self._py_func, set())):
            digest.update(Path(source).read_bytes())
        return *super()._index_key(signature, codegen), digest.hexdigest()


def _source_files(function: Any, found: set[str]) -> set[str]:
    """The function's file, and in turn those of the compiled functions and intrinsics that it imports."""
    if (source := inspect.getfile(function)) not in found:
        found.add(source)
        for value in list(function.__globals__.values()):
            if type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
                _source_files(value.__wrapped__, found)
    return found
