"""Find the movement patterns in traffic records. docs/python.md shows how to use these names.

They load on first use, so that importing one subpackage does not import the others.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tralfm_core.errors import TralfmError

if TYPE_CHECKING:
    from tralfm_core.api import Changes, Data, Model, fit, load, read

__all__ = ["Changes", "Data", "Model", "TralfmError", "fit", "load", "read"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
