"""The columns of one table, and the roles that they have been given so far."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict

from tralfm_core.dataset import Shape
from tralfm_core.ingest.columns.guess import ROLE_WORDS, Guess
from tralfm_core.ingest.columns.packed_trips import Packing
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.formats.derived_columns import JOINED
from tralfm_core.ingest.options import Columns
from tralfm_core.ingest.values.vocabulary import date_part, is_attribute, is_shared, name_score

Test = Callable[[Profile], bool]


class Roles:
    """Each column plays one role at most, and a role that is settled stays as it is."""

    def __init__(self, head: Mapping[str, Sequence[str]], chosen: Columns) -> None:
        self.profiles = {name: Profile(cells) for name, cells in head.items()}
        self.roles = chosen.named()
        self.settled = {role for role, name in asdict(chosen).items() if name is not None}
        self._by_values: list[str] = []
        self.doubts: list[str] = []
        self.packing: Packing | None = None
        self.time_packing: Packing | None = None

    def free(self, test: Test | None) -> list[str]:
        taken = self.roles.values()
        return [
            name for name, column in self.profiles.items() if name not in taken and (not test or test(column))
        ]

    def named(self, role: str, test: Test | None = None, loosely: bool = False) -> list[str]:
        found = [name for name in self.free(None) if name_score(name, role) > (0 if loosely else 1)]
        found.sort(key=lambda name: -name_score(name, role))
        return [name for name in found if not test or test(self.profiles[name])]

    def by_name(self, role: str, test: Test | None = None, loosely: bool = False) -> None:
        if role not in self.settled and (found := self.named(role, test, loosely)):
            self.roles[role] = found[0]
            self.settled.add(role)

    def by_value(self, role: str, found: list[str]) -> None:
        if role not in self.settled and found:
            self.roles[role] = found[0]
            self.settled.add(role)
            if not name_score(found[0], "date"):
                self._by_values.append(role)

    def keep(self, *roles: str) -> None:
        self.roles = {role: name for role, name in self.roles.items() if role in roles}

    def doubt_values(self, role: str) -> None:
        self.doubts.append(
            f'No header names the {ROLE_WORDS[role]} column, so "{self.roles[role]}" was chosen from its '
            f"values. If that is wrong, choose another (--{role}-column)."
        )

    def identifiers(self) -> list[str]:
        found = self.free(
            lambda column: bool(column.values) and not (column.holds_decimals or column.counts_rows)
        )
        joined = {part for name in self.profiles for part in name.partition(JOINED)[2].split(", ")}
        return [
            name
            for name in found
            if not (name in joined or is_attribute(name) or self.profiles[name].tells_time)
            and not (date_part(name) and self.profiles[name].numeric)
        ]

    def possible_objects(self, files: int) -> list[str]:
        names = list(self.profiles)
        first_taken = min(map(names.index, self.roles.values()))

        def fits(name: str) -> bool:
            column = self.profiles[name]
            if names.index(name) < first_taken:
                return True
            varies = column.distinct > 1 and (files == 1 or column.grouped)
            return varies and (column.grouped or not column.numeric or column.mostly(r"\d{4,}$"))

        return [name for name in self.identifiers() if not is_shared(name) and fits(name)]

    def is_unique(self, name: str) -> bool:
        column = self.profiles[name]
        return column.distinct == len(column.values) and not column.holds_plates

    def guess(self, shape: Shape | None) -> Guess:
        return Guess(
            Columns(**self.roles),
            shape,
            tuple(
                role for role in self._by_values if role in self.roles and role not in ("path", "end_time")
            ),
            tuple(self.doubts),
            tuple(self.identifiers()),
            None if "date" in self.roles else self._bare_time(),
            self.packing,
            self.time_packing,
        )

    def _bare_time(self) -> str | None:
        packing = self.time_packing or self.packing
        if packing and packing.time:
            return "08:15" if packing.lacks_dates else None
        time = self.profiles.get(self.roles.get("time", ""))
        bare = time and not time.holds_times and (time.holds_clocks or time.mostly(r"\d{3,6}$|0[.,]\d+$"))
        return time.values[0][:20] if time and bare and not time.holds_dates else None


def is_unnamed(name: str) -> bool:
    return re.fullmatch(r"(column )?\d+", name) is not None
