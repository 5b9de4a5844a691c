"""The names that users give to datasets, models and factors. They are text, and never become paths."""

import unicodedata
from collections.abc import Collection

from tralfm_core.errors import TralfmError

MAX_NAME_LENGTH = 200


def tidy(name: str) -> str:
    """Names that look the same are the same, however the keyboard spelled the accents."""
    return unicodedata.normalize("NFC", name).strip()


def checked_name(name: str) -> str:
    name = tidy(name)
    if not name:
        raise TralfmError("The name is empty. Type a name.")
    if len(name) > MAX_NAME_LENGTH:
        raise TralfmError(f"The name has {len(name):,} characters. Shorten it to {MAX_NAME_LENGTH} or fewer.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise TralfmError("The name holds a line break or another unprintable character. Take that out.")
    return name


def unused_name(wanted: str, taken: Collection[str]) -> str:
    """`wanted`, or else "wanted (2)", "wanted (3)" and so on."""
    name, number = tidy(wanted)[:MAX_NAME_LENGTH].strip(), 1
    stem = name
    while name in taken:
        number += 1
        suffix = f" ({number})"
        name = stem[: MAX_NAME_LENGTH - len(suffix)] + suffix
    return name
