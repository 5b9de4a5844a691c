"""From the ids and names that a user types to location codes."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

from tralfm_core.dataset import Locations
from tralfm_core.errors import TralfmError

_SUGGESTIONS = 3


class LocationFinder:
    def __init__(self, locations: Locations) -> None:
        self._locations = locations

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        """The locations that go by each id and name, whatever the case."""
        found = defaultdict(list)
        for code, labels in enumerate(zip(self._locations.ids, self._locations.names, strict=True)):
            for label in dict.fromkeys(map(_fold, labels)):
                found[label].append(code)
        return dict(found)

    def find(self, text: str) -> int:
        """The location with this id, or else the only one with this name, or else -1."""
        code = self._locations.codes.get(text)
        if code is not None:
            return code
        named = self._by_label.get(_fold(text), [])
        return named[0] if len(named) == 1 else -1

    def find_all(self, texts: Sequence[str]) -> list[int]:
        try:
            return list(map(self._locations.codes.__getitem__, texts))
        except KeyError:
            return [self.find(str(text)) for text in texts]

    def require(self, text: str) -> int:
        code = self.find(text)
        if code >= 0:
            return code
        named = self._by_label.get(_fold(text))
        if named:
            raise TralfmError(
                f'{len(named)} locations are called "{text}". Give an id, such as {self._list(named)}.'
            )
        near = self._near(_fold(text))
        advice = f"Did you mean {self._list(near)}?"
        if not near:
            advice = f"Its locations look like {self._list(range(len(self._locations)))}."
        raise TralfmError(f'The model has no location "{text}". {advice}')

    def _near(self, text: str) -> list[int]:
        holding = sorted((label for label in self._by_label if text and text in label), key=len)
        labels = holding[:_SUGGESTIONS] + difflib.get_close_matches(text, self._by_label, _SUGGESTIONS)
        return list(dict.fromkeys(code for label in labels for code in self._by_label[label]))

    def _list(self, codes: Iterable[int]) -> str:
        return " or ".join(self.describe(code) for code in list(codes)[:_SUGGESTIONS])

    def describe(self, code: int) -> str:
        location, name = self._locations.ids[code], self._locations.names[code]
        return f'"{location}"' if name == location else f'"{location}" ({name})'


def _fold(text: str) -> str:
    return text.strip().casefold()
