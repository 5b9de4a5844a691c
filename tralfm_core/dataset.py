"""A dataset: cleaned trajectories, and the tables that their codes point into."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Shape = Literal["passages", "gps", "porto"]
NO_VEHICLE = "(no vehicle id)"
"""The one object of a dataset whose trips name no vehicle."""
STRETCH_ID = re.compile(r"s([0-9]{1,9})")
"""The number is twice that of the stretch's middle segment, plus 1 against the segment's direction."""


def concatenated_ranges(firsts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """`arange(first, first + length)` for each pair, end to end."""
    offsets = np.cumsum(lengths, dtype=np.int64) - lengths
    return np.repeat(firsts - offsets, lengths) + np.arange(int(lengths.sum()))


def starts_of(lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """(M + 1,) where each of M runs begins, and then where the last one ends."""
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths, dtype=np.int64)])


@dataclass(frozen=True, eq=False)
class GpsPoints:
    """The P cleaned GPS points of M trips with N records. Trip m has points `starts[m]:starts[m + 1]`."""

    starts: NDArray[np.int64]  # (M + 1,)
    lon_e6: NDArray[np.int32]  # (P,) WGS 84, in millionths of a degree
    lat_e6: NDArray[np.int32]
    elapsed_s: NDArray[np.int32]  # (P,) since the trip's first record
    # (N,) for each record its first point, counted from 0 within the trip. A stretch of street that was
    # driven between two points has the one before it.
    arrivals: NDArray[np.int32]

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """(M,) the number of points in each trip."""
        return np.diff(self.starts)

    def degrees(self, at: NDArray[np.integer] | slice) -> NDArray[np.float64]:
        """(n, 2) the longitude and latitude of these points."""
        return np.column_stack([self.lon_e6[at], self.lat_e6[at]]) / 1e6

    def take(
        self, chosen: NDArray[np.integer], lengths: NDArray[np.integer], records: NDArray[np.integer]
    ) -> "GpsPoints":
        """The first `lengths` points of the chosen trips, which keep these records."""
        at = concatenated_ranges(self.starts[chosen], lengths)
        return GpsPoints(
            starts_of(lengths), self.lon_e6[at], self.lat_e6[at], self.elapsed_s[at], self.arrivals[records]
        )


@dataclass(frozen=True, eq=False)
class Trajectories:
    """M trajectories of N records in all, end to end. Trajectory m is records `starts[m]:starts[m + 1]`."""

    starts: NDArray[np.int64]  # (M + 1,)
    objects: NDArray[np.int32]  # (M,) codes into Dataset.object_ids
    locations: NDArray[np.int32]  # (N,) codes into Dataset.locations
    times_s: NDArray[np.int64]  # (N,) Unix seconds
    points: GpsPoints | None = None  # None for passage records, and for what was stored in format 1

    def __len__(self) -> int:
        return len(self.objects)

    @cached_property
    def lengths(self) -> NDArray[np.int64]:
        """(M,) the number of records in each."""
        return np.diff(self.starts)

    def span(self, trajectory: int) -> slice:
        return slice(int(self.starts[trajectory]), int(self.starts[trajectory + 1]))

    def take(self, chosen: NDArray[np.integer], lengths: NDArray[np.integer] | None = None) -> "Trajectories":
        """The trajectories at these indices, each cut to its first `lengths` records if those are given.

        A trip that is cut keeps its GPS points up to the first one in its last location.
        """
        whole = self.lengths[chosen]
        lengths = whole if lengths is None else lengths
        records, points = concatenated_ranges(self.starts[chosen], lengths), self.points
        if points is not None:
            up_to_last = np.where(lengths > 0, points.arrivals[self.starts[chosen] + lengths - 1] + 1, 0)
            points = points.take(
                chosen, np.where(lengths < whole, up_to_last, points.lengths[chosen]), records
            )
        return Trajectories(
            starts_of(lengths), self.objects[chosen], self.locations[records], self.times_s[records], points
        )


@dataclass(frozen=True, eq=False)
class Locations:
    """L locations: cameras, or else the cells of a grid and the stretches of street that replace them."""

    ids: NDArray[np.object_]  # (L,) text, as in the user's file
    names: NDArray[np.object_]  # (L,) text to show; the id where there is no better
    lon: NDArray[np.float64]  # (L,) WGS 84 degrees, NaN where unknown
    lat: NDArray[np.float64]
    cell_size_m: float | None = None  # None for cameras

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def placed(self) -> NDArray[np.bool_]:
        """(L,) which have coordinates."""
        return np.isfinite(self.lon) & np.isfinite(self.lat)

    @property
    def points(self) -> NDArray[np.float64]:
        """(L, 2) longitude and latitude."""
        return np.column_stack([self.lon, self.lat])

    @cached_property
    def is_cell(self) -> NDArray[np.bool_]:
        """(L,) which are cells, and not cameras or stretches."""
        on_grid = self.cell_size_m is not None
        return np.array([on_grid and not STRETCH_ID.fullmatch(each) for each in self.ids], bool)

    @cached_property
    def codes(self) -> dict[str, int]:
        return {location: code for code, location in enumerate(self.ids)}


@dataclass(frozen=True, eq=False)
class Places:
    """The user's own zones and named points. A place of several parts has a row for each."""

    names: NDArray[np.object_]  # (n,) text
    shapes: NDArray[np.object_]  # (n,) a point or a polygon in WGS 84, as well-known binary


@dataclass(frozen=True, eq=False)
class Streets:
    """S segments of street that meet only at their ends. Segment s has points `starts[s]:starts[s + 1]`.

    A stretch is a run of consecutive segments along one street, and is known by its middle segment.
    """

    starts: NDArray[np.int64]  # (S + 1,)
    lon_e6: NDArray[np.int32]  # (V,) WGS 84, in millionths of a degree
    lat_e6: NDArray[np.int32]
    names: NDArray[np.object_]  # (S,) text, empty where there is none
    classes: NDArray[np.uint8]  # (S,) from 0, a motorway, to 4, a service road
    oneway: NDArray[np.bool_]  # (S,) driven only from its first point to its last
    way_ids: NDArray[np.int64]  # (S,) OpenStreetMap's, or 0
    middles: NDArray[np.int32]  # (S,) the middle segment of its stretch, or -1 within a junction
    credit: str = ""
    reach_m: float = 0.0  # the longest way sought between two GPS points; 0 where the streets are only drawn


@dataclass(frozen=True, eq=False)
class Dataset:
    """Trajectories ready to model, sorted by object and then by time.

    Each has three or more locations, and no location twice in a row.
    """

    trajectories: Trajectories
    locations: Locations
    object_ids: NDArray[np.object_]  # (O,) text
    timezone: str  # IANA name of the city's zone
    shape: Shape
    # How the files were read, as JSON values. Only `ingest` looks inside, to read unfinished trips alike.
    layout: Mapping[str, Any] = field(default_factory=dict)
    pseudonymised: bool = False
    simulated: bool = False
    credit: str = ""  # whom to thank for public data
    places: Places | None = None
    streets: Streets | None = None

    @property
    def is_matched(self) -> bool:
        """Whether its GPS points were matched to its streets."""
        return self.streets is not None and self.streets.reach_m > 0

    @property
    def has_vehicles(self) -> bool:
        return self.object_ids[:2].tolist() != [NO_VEHICLE]

    @property
    def vehicle_count(self) -> int:
        return len(self.object_ids) if self.has_vehicles else 0

    @cached_property
    def object_codes(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self.object_ids)}

    def take(self, chosen: NDArray[np.integer]) -> "Dataset":
        """The trajectories at these ascending indices. Codes keep their meaning, so some may go unused."""
        return replace(self, trajectories=self.trajectories.take(chosen))

    def hold_out(self, percent: int, seed: int) -> tuple["Dataset", Trajectories]:
        """The dataset without a random share of its trajectories, and those."""
        total = len(self.trajectories)
        held = np.zeros(total, bool)
        held[np.random.default_rng(seed).choice(total, total * percent // 100, replace=False)] = True
        kept = self.take(np.flatnonzero(~held)) if held.any() else self
        return kept, self.trajectories.take(np.flatnonzero(held))
