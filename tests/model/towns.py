"""Traffic whose structure is known: GPS traces stated in cells, and camera trips with or without habits."""

import numpy as np
import pandas as pd

from tests.builders import dataset_of, trip
from tralfm_core.ingest import read_dataset
from tralfm_core.ingest.trips.grid import Grid

CELL_M = 200


def gps_dataset(*traces, corner=(10.0, 50.5), minutes=2):
    """Each trace is a list of (cells east, cells north) of `corner`, a point every so many minutes."""
    grid = Grid(CELL_M)
    row, column = grid.cells(grid.ids(grid.keys(*np.array(corner)[:, None])))[0]
    degrees = 1 / grid.columns_per_degree(np.array([row]))[0], CELL_M / 111_195
    middle = grid.locations(np.array([[row, column]])).points[0]
    start = pd.Timestamp("2024-03-04 08:00", tz="UTC")
    rows = [
        (
            f"car {number:04d}",
            (start + pd.Timedelta(minutes=minutes * at)).isoformat(),
            *(middle + np.multiply(point, degrees)),
        )
        for number, trace in enumerate(traces)
        for at, point in enumerate(trace)
    ]
    return read_dataset(pd.DataFrame(rows, columns=["vehicle", "time", "longitude", "latitude"]))[0]


def cells_of(locations, codes):
    """(east, north) in cells from the first of these locations, by their coordinates."""
    points = locations.points[codes] - locations.points[codes[0]]
    metres = points * [111_195 * np.cos(np.radians(locations.lat[codes[0]])), 111_195]
    return [tuple(each) for each in np.rint(metres / CELL_M).astype(int).tolist()]


def camera_town(shares=(0.25,) * 4, trips=1200, vehicles=60, loyal=False, punctual=False, seed=0):
    """Roads of eight cameras that meet at a hub, each driven over a part. Also each trip's road."""
    rng, made = np.random.default_rng(seed), []
    for road in rng.choice(len(shares), trips, p=shares):
        stops = [f"{road}.{at}" for at in range(8)]
        stops[4] = "hub"
        vehicle = rng.integers(vehicles)
        vehicle += (road - vehicle % len(shares)) * loyal
        hour = 2 + 4 * road if punctual else rng.integers(24)
        path = " ".join(stops[rng.integers(3) : rng.integers(6, 9)])
        made.append(trip(path, f"car {vehicle:03d}", f"2024-03-{rng.integers(4, 9):02d} {hour:02d}:00"))
    dataset = dataset_of(*made)
    firsts = dataset.locations.ids[dataset.trajectories.locations[dataset.trajectories.starts[:-1]]]
    return dataset, np.array([int(each[0]) for each in firsts])


def wanderers(trips=1500, seed=0):
    """Random walks among cameras that all lead to each other: traffic without any pattern."""
    stops = np.random.default_rng(seed).integers(1, 12, (trips, 8)).cumsum(axis=1) % 12
    return dataset_of(*(trip(" ".join(map(str, row)), f"car {n % 100}") for n, row in enumerate(stops)))
