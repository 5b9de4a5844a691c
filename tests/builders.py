"""Small datasets stated in a line, and the way to the real files."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tralfm_core.dataset import Dataset, Locations, Trajectories, starts_of

ROOT = Path(__file__).parents[1]
MONDAY_8 = "2024-03-04 08:00"


def real_file(name):
    """A file of the real data, which is not part of the project. Skips the test where it is absent."""
    folder = os.environ.get("TRALFM_REAL_DATA")
    if not folder or not Path(folder, name).exists():
        pytest.skip(f"needs the real data file {name}, in the folder that TRALFM_REAL_DATA names")
    return Path(folder, name)


def trip(path, by="car", at=MONDAY_8, step_s=60):
    """`trip("A B C", by="van")`: one record a minute from `at`, on the city's wall clock."""
    return by, path.split(), at, step_s


def dataset_of(*trips, timezone="UTC", placed=True):
    """A passage dataset of `trip`s or plain paths such as "A B C". Codes follow the sorted ids."""
    trips = [trip(each) if isinstance(each, str) else each for each in trips]
    start_s = {at: int(pd.Timestamp(at, tz=timezone).timestamp()) for at in {each[2] for each in trips}}
    trips.sort(key=lambda each: (each[0], start_s[each[2]]))
    object_ids, objects = np.unique([by for by, *_ in trips], return_inverse=True)
    ids, locations = np.unique([stop for _, path, *_ in trips for stop in path], return_inverse=True)
    times = [start_s[at] + step_s * np.arange(len(path)) for _, path, at, step_s in trips]
    ids, index = ids.astype(object), np.arange(len(ids)) + (0.0 if placed else np.nan)
    return Dataset(
        Trajectories(
            starts_of(np.array([len(each) for each in times])),
            objects.astype(np.int32),
            locations.astype(np.int32),
            np.concatenate(times).astype(np.int64),
        ),
        Locations(ids, ids, 10 + index % 5 * 0.01, 50 + index // 5 * 0.01),
        object_ids.astype(object),
        timezone,
        "passages",
    )
