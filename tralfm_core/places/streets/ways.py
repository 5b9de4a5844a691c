"""Streets as a file has them, what their tags mean, and the area that is worth reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Dataset
from tralfm_core.degrees import (
    METRES_PER_DEGREE,
    axis_scales,
    east_of,
    from_local_metres,
    local_metres,
    middle_of,
)
from tralfm_core.errors import TralfmError

OSM_CREDIT = "© OpenStreetMap contributors, ODbL"

MOTORWAY, PRIMARY, SECONDARY, MINOR, SERVICE = range(5)
"""The road classes, as they are stored."""
SPEEDS_KMH = np.array([80.0, 50, 40, 25, 12])
"""By road class. They decide which way is the quickest, so only their ratios matter."""
ROAD_CLASSES = {
    **dict.fromkeys(["motorway", "trunk"], MOTORWAY),
    **dict.fromkeys(["primary", "motorway_link", "trunk_link"], PRIMARY),
    **dict.fromkeys(["secondary", "tertiary", "primary_link", "secondary_link", "tertiary_link"], SECONDARY),
    **dict.fromkeys(
        ["residential", "unclassified", "living_street", "road", "busway", "bus_guideway"], MINOR
    ),
    **dict.fromkeys(["service", "pedestrian"], SERVICE),
}
"""By OpenStreetMap's `highway` tag. Taxis, buses and vans do enter pedestrian streets."""
_NO_THROUGH_TRAFFIC = ("parking_aisle", "driveway", "drive-through", "emergency_access")
# OpenStreetMap's values, then those of common GIS layers: from-to and to-from.
_FORWARD, _BACKWARD = ("yes", "true", "1", "f", "ft"), ("-1", "reverse", "t", "tf")
_MOST_WAYS = 1_000_000
_STRAY_SHARE, _MARGIN_M = 0.005, 1500


@dataclass(frozen=True)
class Area:
    """A box in degrees, given by its middle so that it may cross the antimeridian."""

    lon: float
    lat: float
    half_width: float
    half_height: float

    @classmethod
    def around(cls, points: NDArray[np.float64], stray_share: float = 0.0) -> "Area":
        """Holds all but that share of the (n, 2) points on each side, with a margin."""
        origin = middle_of(points)
        low, high = np.nanquantile(local_metres(points, origin), [stray_share, 1 - stray_share], axis=0)
        halves = ((high - low) / 2 + _MARGIN_M) / (axis_scales(origin[1]) * METRES_PER_DEGREE)
        return cls(*from_local_metres((low + high) / 2, origin).tolist(), *halves.tolist())

    @classmethod
    def of(cls, dataset: Dataset) -> "Area":
        """Where the traffic is. A taxi's one fare to another city does not count."""
        places = dataset.locations
        if not places.placed.any():
            raise TralfmError(
                "Streets (--streets) need coordinates, and these locations have none. "
                "Add a location table (--locations), or leave the streets out."
            )
        if places.cell_size_m is None:
            return cls.around(places.points)
        records = dataset.trajectories.locations
        return cls.around(places.points[records[:: 1 + len(records) // 200_000]], _STRAY_SHARE)

    @property
    def square_km(self) -> float:
        sides = 2 * np.array([self.half_width, self.half_height]) * axis_scales(self.lat) * METRES_PER_DEGREE
        return float(sides.prod() / 1e6)

    def is_within(self, lon: float, lat: float, degrees: float) -> bool:
        """Whether a point is no further than this from the box."""
        east = (lon - self.lon + 180) % 360 - 180  # not `east_of`: this runs for every way of a country
        return abs(east) <= self.half_width + degrees and abs(lat - self.lat) <= self.half_height + degrees

    def touches(self, line: NDArray[np.float64]) -> bool:
        """Whether the box round the (n, 2) line overlaps this one."""
        if self.is_within(line[0, 0], line[0, 1], 0):
            return True
        east, north = east_of(line[0, 0], self.lon) + east_of(line[:, 0], line[0, 0]), line[:, 1] - self.lat
        return bool(
            max(east.min(), -east.max()) <= self.half_width
            and max(north.min(), -north.max()) <= self.half_height
        )

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """South, west, north and east."""
        west, east = east_of([self.lon - self.half_width, self.lon + self.half_width], 0)
        return self.lat - self.half_height, west, self.lat + self.half_height, east

    def __str__(self) -> str:
        south, west, north, east = self.bounds
        return f"latitude {south:.2f} to {north:.2f}, longitude {west:.2f} to {east:.2f}"


@dataclass
class Ways:
    """The lines that vehicles can drive. One-way lines run the way of the traffic."""

    lines: list[NDArray[np.float64]] = field(default_factory=list)  # each (n, 2) longitude and latitude
    names: list[str] = field(default_factory=list)
    classes: list[int] = field(default_factory=list)
    oneway: list[bool] = field(default_factory=list)
    way_ids: list[int] = field(default_factory=list)  # OpenStreetMap's, or 0
    short_names: dict[str, str] = field(default_factory=dict)  # often only some of a street's ways have it
    credit: str = ""

    def add(self, line: NDArray[np.float64], tags: Mapping[str, Any], way_id: int = 0) -> None:
        """`tags` are OpenStreetMap's. A line with no `highway` counts as a minor street."""
        road_class = ROAD_CLASSES.get(tags.get("highway", "road"))
        if road_class is None or tags.get("service") in _NO_THROUGH_TRAFFIC or tags.get("area") == "yes":
            return
        if len(self.lines) >= _MOST_WAYS:
            raise TralfmError(
                f"More than {_MOST_WAYS:,} streets lie in the area of the data. "
                "Give an extract of one city, or of the main roads only."
            )
        implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
        direction = tags.get("oneway:bus") or tags.get("oneway:psv") or tags.get("oneway")
        direction = (direction or ("yes" if implied else "no")).lower()
        name = " ".join((tags.get("name") or tags.get("ref", "").split(";")[0]).split())
        if name and tags.get("short_name"):
            self.short_names[name] = tags["short_name"]
        self.lines.append(line[::-1] if direction in _BACKWARD else line)
        self.names.append(name)
        self.classes.append(road_class)
        self.oneway.append(direction in _FORWARD + _BACKWARD)
        self.way_ids.append(way_id)
