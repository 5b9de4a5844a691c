"""The arguments and kinds of option that several commands have."""

import csv
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import typer

from tralfm_core.errors import TralfmError

_Number = TypeVar("_Number", int, float)


def switch(flag: str, description: str, panel: str | None = None) -> Any:
    """An option without a value. Left to itself, the help would show one."""
    return typer.Option(flag, help=description, metavar="", rich_help_panel=panel)


AsJson = Annotated[bool, switch("--json", "Print the result as one JSON object.")]
StoredDataset = Annotated[str, typer.Argument(metavar="DATASET", help="A stored dataset.")]
StoredModel = Annotated[str, typer.Argument(metavar="MODEL", help="A stored model.")]


def split_words(text: str) -> tuple[str, ...]:
    """A word that holds a comma goes in double quotes, as in a CSV file."""
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return tuple(word.strip() for row in rows for word in row if word.strip())


def split_numbers(text: str, kind: Callable[[str], _Number], flag: str) -> tuple[_Number, ...]:
    try:
        if numbers := tuple(dict.fromkeys(map(kind, split_words(text)))):
            return numbers
    except ValueError:
        pass
    what = "whole numbers" if kind is int else "numbers"
    raise TralfmError(f'{flag} is "{text}". Give {what} with commas between them, such as 1,2.')
