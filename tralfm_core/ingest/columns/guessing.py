"""Which column plays which role: the user's choice first, then the header's names, then the values."""

import re

import numpy as np

from tralfm_core.ingest.columns.guess import Guess
from tralfm_core.ingest.columns.profiles import MAC_ADDRESS, Profile
from tralfm_core.ingest.columns.roles import Roles, is_unnamed
from tralfm_core.ingest.columns.time_columns import find_time
from tralfm_core.ingest.columns.trip_rows import find_whole_trips, guess_trip_rows
from tralfm_core.ingest.values.vocabulary import OCCUPIED, is_shared, name_score
from tralfm_core.ingest.values.zones import on_land

_SPARE_IN_TAXI_TRACE = 3  # such as speed and heading. In a wider table, a 0 or 1 could mean anything.


class Guesser(Roles):
    """From the first rows of a table. `checks` tests the outcome on all of them."""

    def records(self, files: int) -> Guess:
        """`files` is the number of files whose first rows make up the head."""
        find_whole_trips(self)
        if "polyline" in self.roles or "path" in self.roles:
            return guess_trip_rows(self, files)
        self.by_name("lon", lambda column: column.numeric or not column.values)
        self.by_name("lat", lambda column: column.numeric or not column.values)
        if not self.named("location") and all(
            role in self.settled or any(name_score(name, role) > 2 for name in self.named(role))
            for role in ("lon", "lat")
        ):
            # Unreadable coordinates must be reported as such, and not pass for the ids of places.
            self.by_name("lon")
            self.by_name("lat")
        find_time(self)
        for role in ("trip", "object"):
            self.by_name(role)
        self.coordinates()
        placed = "lon" in self.roles and "lat" in self.roles
        self.by_name("occupancy", lambda column: column.numeric or not column.values or column.distinct < 5)
        self.by_name("location", self._is_fixed if placed else None)
        self.by_name("object", lambda column: not column.counts_rows, loosely=True)
        self.by_name("location", self._is_fixed if placed else None, loosely=True)
        if placed:
            self.by_value("location", self.free(self._is_camera))
            if "location" not in self.roles:
                self.keep("object", "time", "date", "trip", "lon", "lat", "occupancy")
                self._occupancy()
                self._object_of_points(files)
                return self.guess("gps")
        else:
            self.keep("object", "location", "time", "date", "trip", "occupancy", "name")
        self._object_and_location()
        self._location_name()
        return self.guess("passages" if "location" in self.roles else None)

    def coordinates(self) -> None:
        self.by_name("lon", lambda column: column.numeric)
        self.by_name("lat", lambda column: column.numeric)
        if self.settled & {"lon", "lat"}:
            return
        found = self.free(lambda column: column.holds_decimals and column.mostly(r".*\d[.,]\d\d"))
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
            self.doubts.append(
                f'Nothing says which coordinate is which, so "{lat}" was taken as latitude and "{lon}" as '
                "longitude. If the map shows the wrong place, swap them (--swap-coordinates)."
            )
        self.by_value("lon", [lon])
        self.by_value("lat", [lat])

    def _middle(self, name: str) -> float:
        numbers = self.profiles[name].numbers
        return float(np.median(numbers[numbers != 0]))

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
        """A column of zeros counts too, as it may turn to ones further down."""
        self.by_name("occupancy", lambda column: column.holds_flags, loosely=True)
        first = next(iter(self.profiles))  # there, 0 and 1 are the ids of two vehicles
        flags = [name for name in self.free(lambda c: c.holds_flags) if is_unnamed(name) and name != first]
        ones = [name for name in flags if any(v.casefold() in OCCUPIED for v in self.profiles[name].values)]
        if len(ones or flags) == 1 and len(self.free(None)) <= _SPARE_IN_TAXI_TRACE + 2:
            self.by_value("occupancy", ones or flags)

    def _object_of_points(self, files: int) -> None:
        self.by_value("object", self.possible_objects(files))

    def _object_and_location(self) -> None:
        wanted = [role for role in ("object", "location") if role not in self.settled]
        found = [name for name in self.identifiers() if self.profiles[name].distinct > 1 or is_unnamed(name)]
        if "location" not in wanted:
            found = [name for name in found if not is_shared(name)]
        enough = len(found) > len(wanted)
        found.sort(key=lambda name: (enough and self.is_unique(name), -self.profiles[name].distinct))
        if len(wanted) == 2 and len(found) > 1:
            one, other = sorted(found[:2], key=list(self.profiles).index)
            lead = 1 + self._likeness_to_vehicles(one, other) - self._likeness_to_vehicles(other, one)
            found = [one, other] if lead > 0 else [other, one]
        elif len(wanted) == 2:
            wanted = ["object" if found and self.profiles[found[0]].holds_plates else "location"]
        for role, name in zip(wanted, found, strict=False):
            if not (role == "object" and is_shared(name)):
                self.by_value(role, [name])
                self.doubt_values(role)

    def _likeness_to_vehicles(self, name: str, rival: str) -> float:
        column = self.profiles[name]
        word = re.sub(r"[\d\W_]+", " ", column.values[0]).strip()
        vehicle = (
            word == "车"
            or name_score(word, "object") > 1
            or column.holds_plates
            or column.mostly(MAC_ADDRESS)
        )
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
        if location is not None and "name" not in self.settled:
            for name in self.named("name", location.determines):
                if name_score(name, "location") or (
                    name_score(name, "name") > 2 and not self.is_unique(name)
                ):
                    self.roles.setdefault("name", name)
