"""Which column plays which role: the user's choice first, then the header's names, then the values."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict

import numpy as np

from tralfm_core.dataset import Shape
from tralfm_core.ingest.columns.guess import ROLE_WORDS, Guess
from tralfm_core.ingest.columns.packed_trips import Packing, chosen_packing, plain_packing
from tralfm_core.ingest.columns.profiles import Profile
from tralfm_core.ingest.options import Columns
from tralfm_core.ingest.values.vocabulary import (
    OCCUPIED,
    date_part,
    is_attribute,
    is_filing_time,
    is_shared,
    name_score,
    says_utc,
    trip_end,
)
from tralfm_core.ingest.values.zones import on_land

Test = Callable[[Profile], bool]

_SPARE_IN_TAXI_TRACE = 3  # such as speed and heading. In a wider table, a 0 or 1 could mean anything.


class Guesser:
    """Hands out the columns of one table, each to one role at most."""

    def __init__(self, head: Mapping[str, Sequence[str]], chosen: Columns) -> None:
        self.profiles = {name: Profile(cells) for name, cells in head.items()}
        self.roles = chosen.named()
        self._settled = {role for role, name in asdict(chosen).items() if name is not None}
        self._by_values: list[str] = []
        self._doubts: list[str] = []
        self._packing: Packing | None = None
        self._time_packing: Packing | None = None

    def records(self, files: int) -> Guess:
        """`files` is the number of files whose first rows make up the head."""
        self._whole_trips()
        if "polyline" in self.roles or "path" in self.roles:
            return self._trip_rows(files)
        self._by_name("lon", lambda column: column.numeric or not column.values)
        self._by_name("lat", lambda column: column.numeric or not column.values)
        if not self._named("location") and all(
            role in self._settled or any(name_score(name, role) > 2 for name in self._named(role))
            for role in ("lon", "lat")
        ):
            # Unreadable coordinates must be reported as such, and not pass for the ids of places.
            self._by_name("lon")
            self._by_name("lat")
        self._time()
        for role in ("trip", "object"):
            self._by_name(role)
        self.coordinates()
        placed = "lon" in self.roles and "lat" in self.roles
        self._by_name("occupancy", lambda column: column.numeric or not column.values or column.distinct < 5)
        self._by_name("location", self._is_fixed if placed else None)
        self._by_name("object", lambda column: not column.counts_rows, loosely=True)
        self._by_name("location", self._is_fixed if placed else None, loosely=True)
        if placed:
            self._by_value("location", self._free(self._is_camera))
            if "location" not in self.roles:
                self._keep("object", "time", "date", "trip", "lon", "lat", "occupancy")
                self._occupancy()
                self._object_of_points(files)
                return self._guess("gps")
        else:
            self._keep("object", "location", "time", "date", "trip", "occupancy", "name")
        self._object_and_location()
        self._location_name()
        return self._guess("passages" if "location" in self.roles else None)

    def _whole_trips(self) -> None:
        """Look for a column that holds a whole trip in each cell."""
        if {"location", "lon", "path"} & self.roles.keys() and "polyline" not in self.roles:
            self._settled |= {"polyline", "path"}
        self._by_name("polyline")
        self._by_value("polyline", self._free(lambda column: column.holds_polylines))
        # Beside a row's own place, a line draws its road, and a list of stops is its bus route.
        places = [name for role in ("location", "lon") for name in self._named(role) if not trip_end(name)]
        if not any(name_score(name, role) > 2 for name in places for role in ("location", "lon")):
            self._by_value("polyline", self._free(lambda column: column.holds_wkt_lines))
        if "polyline" in self.roles:
            return
        self._by_value("path", self._free(lambda c: c.packing is not None and c.packing.has_places))
        lists_times = self._free(lambda column: column.packing is not None)
        listed = (
            self._free(lambda c: not (c.holds_times or c.packing) and plain_packing(c.cells) is not None)
            if lists_times
            else []
        )
        if lists_times or not places:
            self._by_name(
                "path", lambda column: not column.packing and plain_packing(column.cells) is not None
            )
            self._by_value("path", listed)
        if "path" in self.roles:
            self._packing = chosen_packing(self.profiles[self.roles["path"]].cells)

    def _trip_rows(self, files: int) -> Guess:
        """For polylines and packed trips."""
        packing = self._packing
        if packing and packing.time:
            self.roles.pop("time", None)
            if packing.lacks_dates:
                self._by_value("date", self._free(lambda column: column.holds_dates or column.holds_times))
        else:
            self._by_value("time", self._free(lambda c: packing is not None and c.packing is not None))
            self._start_and_end()
            if packing and "time" in self.roles:
                self._time_packing = self.profiles[self.roles["time"]].packing
        for role in ("trip", "object"):
            self._by_name(role)
        self._keep("polyline", "path", "object", "time", "date", "trip", *(() if packing else ("end_time",)))
        self._object_of_trips(files)
        return self._guess("porto" if packing is None else "gps" if packing.has_points else "passages")

    def _start_and_end(self) -> None:
        """Only a line's points need the end: a Porto polyline has one every 15 seconds."""
        times = self._free(lambda column: column.holds_times or column.holds_clocks)
        chosen = "end_time" in self._settled
        if len(times) + ("time" in self.roles) > 1:
            self._by_value("end_time", [name for name in times if trip_end(name) == "end"])
        self._time()
        lines = self.profiles.get(self.roles.get("polyline", ""))
        if lines is not None and lines.holds_wkt_lines:
            self._by_value(
                "end_time", [name for name in self._free(None) if name in times and _unnamed(name)]
            )
        elif not chosen:
            self.roles.pop("end_time", None)

    def coordinates(self) -> None:
        self._by_name("lon", lambda column: column.numeric)
        self._by_name("lat", lambda column: column.numeric)
        if self._settled & {"lon", "lat"}:
            return
        found = self._free(lambda column: column.holds_decimals and column.mostly(r".*\d[.,]\d\d"))
        in_degrees = [name for name in found if abs(self._middle(name)) <= 180]
        found = in_degrees if len(in_degrees) > 1 or "location" in self.roles else found
        found = sorted(found, key=lambda name: np.ptp(np.percentile(self.profiles[name].numbers, [25, 75])))[
            :2
        ]
        if len(found) < 2:
            return
        lat, lon = sorted(found, key=list(self.profiles).index)
        x, y = self._middle(lon), self._middle(lat)
        if abs(y) > 90 or (abs(x) <= 90 and on_land((y, x)) and not on_land((x, y))):
            lon, lat = lat, lon
        elif abs(x) <= 90 and on_land((y, x)) == on_land((x, y)):
            self._doubts.append(
                f'Nothing says which coordinate is which, so "{lat}" was taken as latitude and "{lon}" as '
                "longitude. If the map shows the wrong place, swap them (--swap-coordinates)."
            )
        self._by_value("lon", [lon])
        self._by_value("lat", [lat])

    def _middle(self, name: str) -> float:
        numbers = self.profiles[name].numbers
        return float(np.median(numbers[numbers != 0]))

    def _time(self) -> None:
        whole = self._named("time", lambda column: column.holds_times and not column.holds_dates)
        named = whole + [name for name in self._named("time", lambda c: c.holds_clocks) if name not in whole]
        # A time that many rows share, where another differs, is their trip's or their export's.
        finest = max((self.profiles[name].distinct for name in whole if not is_filing_time(name)), default=0)
        named.sort(key=lambda n: (is_filing_time(n), 3 * self.profiles[n].distinct < finest, says_utc(n)))
        if named and "time" not in self._settled:
            self.roles["time"] = named[0]
            self._settled.add("time")
            self._doubt_time(named[0], [name for name in whole if name != named[0]])
        if self._named("date", lambda column: column.holds_dates):
            self._by_name("time", lambda column: column.numeric)  # 75640, or a share of the day
        self._by_name("time", lambda column: not column.values)
        found = self._free(lambda column: column.holds_times and not column.holds_dates)
        found = [name for name in found if not any(name_score(name, role) > 1 for role in ("trip", "object"))]
        # A long id can pass for a Unix time, but its values lie years apart.
        found.sort(key=lambda name: self.profiles[name].numeric and np.ptp(self.profiles[name].times.ms))
        self._by_value("time", found or self._free(lambda column: column.holds_clocks))
        self._by_name("time")
        self._by_value("time", self._named("date"))
        time = self.profiles.get(self.roles.get("time", ""))
        if time is not None and (time.holds_clocks or not time.holds_times or time.mostly(r"\d{1,6}$")):
            self._by_name("date", lambda column: column.holds_dates)
            self._by_value(
                "date", self._free(lambda column: column.holds_dates and not column.mostly(r"\d{5}$"))
            )

    def _doubt_time(self, chosen: str, others: list[str]) -> None:
        rivals = [name for name in others if not (is_filing_time(name) or says_utc(name))]
        if rivals and name_score(chosen, "time") <= 2 and self.profiles[chosen].holds_times:
            self._doubts.append(
                f'Both "{chosen}" and "{rivals[0]}" hold times, and "{chosen}" was taken. If that is wrong, '
                "choose another (--time-column)."
            )

    def _is_fixed(self, column: Profile) -> bool:
        """GPS files have a column for the road or the district at times, but its points differ."""
        coordinates = (self.profiles[self.roles[role]] for role in ("lon", "lat"))
        return bool(column.values) and all(map(column.determines, coordinates))

    def _is_camera(self, column: Profile) -> bool:
        places = len(
            set(zip(*(self.profiles[self.roles[role]].cells for role in ("lon", "lat")), strict=True))
        )
        repeats = 3 <= column.distinct <= 0.8 * len(column.values) and not column.holds_decimals
        return repeats and places <= 1.1 * column.distinct and self._is_fixed(column)

    def _occupancy(self) -> None:
        """`checks` tests what is found here on all the rows, where a column of zeros may turn to ones."""
        self._by_name("occupancy", lambda column: column.holds_flags, loosely=True)
        first = next(iter(self.profiles))  # there, 0 and 1 are the ids of two vehicles
        flags = [name for name in self._free(lambda c: c.holds_flags) if _unnamed(name) and name != first]
        ones = [name for name in flags if any(v.casefold() in OCCUPIED for v in self.profiles[name].values)]
        if len(ones or flags) == 1 and len(self._free(None)) <= _SPARE_IN_TAXI_TRACE + 2:
            self._by_value("occupancy", ones or flags)

    def _object_of_points(self, files: int) -> None:
        self._by_value("object", self._possible_objects(files))

    def _object_of_trips(self, files: int) -> None:
        """Many such tables have no vehicle at all, and a class or a gantry must not pass for one."""
        self._by_name("object", lambda column: column.distinct < len(column.values), loosely=True)
        trips = self.profiles[self.roles.get("polyline") or self.roles["path"]].cells

        def fits(name: str) -> bool:
            column = self.profiles[name]
            on_the_way = sum(cell in trip for cell, trip in zip(column.cells, trips, strict=True))
            bare_polylines = self._packing is None and _unnamed(name)
            return bare_polylines or (column.mostly(r".{4}") and 2 * on_the_way < len(trips))

        found = [name for name in self._possible_objects(files) if fits(name) and not trip_end(name)]
        found.sort(key=lambda name: (not self.profiles[name].mostly(r".{4}"), self._is_unique(name)))
        if found and "object" not in self._settled:
            self._by_value("object", found)
            self._doubt_values("object")

    def _possible_objects(self, files: int) -> list[str]:
        names = list(self.profiles)
        first_taken = min(map(names.index, self.roles.values()))

        def fits(name: str) -> bool:
            column = self.profiles[name]
            if names.index(name) < first_taken:
                return True
            varies = column.distinct > 1 and (files == 1 or column.grouped)
            return varies and (column.grouped or not column.numeric or column.mostly(r"\d{4,}$"))

        return [name for name in self._identifiers() if not is_shared(name) and fits(name)]

    def _object_and_location(self) -> None:
        wanted = [role for role in ("object", "location") if role not in self._settled]
        found = [name for name in self._identifiers() if self.profiles[name].distinct > 1 or _unnamed(name)]
        if "location" not in wanted:
            found = [name for name in found if not is_shared(name)]
        enough = len(found) > len(wanted)
        found.sort(key=lambda name: (enough and self._is_unique(name), -self.profiles[name].distinct))
        if len(wanted) == 2 and len(found) > 1:
            one, other = sorted(found[:2], key=list(self.profiles).index)
            lead = 1 + self._likeness_to_vehicles(one, other) - self._likeness_to_vehicles(other, one)
            found = [one, other] if lead > 0 else [other, one]
        elif len(wanted) == 2:
            wanted = ["object" if found and self.profiles[found[0]].holds_plates else "location"]
        for role, name in zip(wanted, found, strict=False):
            if not (role == "object" and is_shared(name)):
                self._by_value(role, [name])
                self._doubt_values(role)

    def _doubt_values(self, role: str) -> None:
        self._doubts.append(
            f'No header names the {ROLE_WORDS[role]} column, so "{self.roles[role]}" was chosen from its '
            f"values. If that is wrong, choose another (--{role}-column)."
        )

    def _likeness_to_vehicles(self, name: str, rival: str) -> float:
        column = self.profiles[name]
        word = re.sub(r"[\d\W_]+", " ", column.values[0]).strip()
        vehicle = word == "车" or name_score(word, "object") > 1 or column.holds_plates
        place = name_score(word, "location") > 1
        time = self.profiles.get(self.roles.get("time", ""))
        return (
            4 * (vehicle - place - is_shared(name))
            + (5 * column.driving_share(time) if time else 0)
            + 2 * column.grouped
            + 1.5 * (column.distinct > self.profiles[rival].distinct)
        )

    def _location_name(self) -> None:
        location = self.profiles.get(self.roles.get("location", ""))
        if location is not None and "name" not in self._settled:
            for name in self._named("name", location.determines):
                if name_score(name, "location") or (
                    name_score(name, "name") > 2 and not self._is_unique(name)
                ):
                    self.roles.setdefault("name", name)

    def _identifiers(self) -> list[str]:
        found = self._free(
            lambda column: bool(column.values) and not (column.holds_decimals or column.counts_rows)
        )
        return [
            name
            for name in found
            if not (is_attribute(name) or date_part(name) or self.profiles[name].mostly(r".*\d:\d\d(:|$)"))
        ]

    def _is_unique(self, name: str) -> bool:
        column = self.profiles[name]
        return column.distinct == len(column.values) and not column.holds_plates

    def _free(self, test: Test | None) -> list[str]:
        taken = self.roles.values()
        return [
            name for name, column in self.profiles.items() if name not in taken and (not test or test(column))
        ]

    def _named(self, role: str, test: Test | None = None, loosely: bool = False) -> list[str]:
        found = [name for name in self._free(None) if name_score(name, role) > (0 if loosely else 1)]
        found.sort(key=lambda name: -name_score(name, role))
        return [name for name in found if not test or test(self.profiles[name])]

    def _by_name(self, role: str, test: Test | None = None, loosely: bool = False) -> None:
        if role not in self._settled and (found := self._named(role, test, loosely)):
            self.roles[role] = found[0]
            self._settled.add(role)

    def _by_value(self, role: str, found: list[str]) -> None:
        if role not in self._settled and found:
            self.roles[role] = found[0]
            self._settled.add(role)
            if not name_score(found[0], "date"):
                self._by_values.append(role)

    def _keep(self, *roles: str) -> None:
        self.roles = {role: name for role, name in self.roles.items() if role in roles}

    def _guess(self, shape: Shape | None) -> Guess:
        return Guess(
            Columns(**self.roles),
            shape,
            tuple(
                role for role in self._by_values if role in self.roles and role not in ("path", "end_time")
            ),
            self.doubts,
            tuple(self._identifiers()),
            None if "date" in self.roles else self._bare_time(),
            self._packing,
            self._time_packing,
        )

    def _bare_time(self) -> str | None:
        packing = self._time_packing or self._packing
        if packing and packing.time:
            return "08:15" if packing.lacks_dates else None
        time = self.profiles.get(self.roles.get("time", ""))
        bare = time and not time.holds_times and (time.holds_clocks or time.mostly(r"\d{3,6}$|0[.,]\d+$"))
        return time.values[0][:20] if time and bare and not time.holds_dates else None

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(self._doubts)


def _unnamed(name: str) -> bool:
    return re.fullmatch(r"(column )?\d+", name) is not None
