"""What a dataset holds: the paper's Table 2, and when and how far its trajectories go."""

from dataclasses import dataclass

import numpy as np

from tralfm_core.clock import hours_of_week, local_time
from tralfm_core.dataset import Dataset
from tralfm_core.model.units import count_sequences


@dataclass(frozen=True)
class DatasetStatistics:
    objects: int
    locations: int
    trajectories: int
    first_order_sequences: int
    second_order_sequences: int
    first_time: str  # ISO 8601, in the city's zone
    last_time: str
    by_hour_of_week: tuple[int, ...]  # 168 counts of trajectories begun, from Monday 00:00
    by_length: tuple[tuple[int, int], ...]  # (locations, trajectories with that many), ascending


def dataset_statistics(dataset: Dataset) -> DatasetStatistics:
    trajectories = dataset.trajectories
    hours = hours_of_week(trajectories.times_s[trajectories.starts[:-1]], dataset.timezone)
    by_length = np.bincount(trajectories.lengths)
    return DatasetStatistics(
        objects=int(np.count_nonzero(np.bincount(trajectories.objects))) if dataset.has_vehicles else 0,
        locations=int(np.count_nonzero(np.bincount(trajectories.locations))),
        trajectories=len(trajectories),
        first_order_sequences=count_sequences(trajectories, 1),
        second_order_sequences=count_sequences(trajectories, 2),
        first_time=local_time(trajectories.times_s.min(), dataset.timezone).isoformat(),
        last_time=local_time(trajectories.times_s.max(), dataset.timezone).isoformat(),
        by_hour_of_week=tuple(np.bincount(hours, minlength=168).tolist()),
        by_length=tuple((int(length), int(by_length[length])) for length in np.flatnonzero(by_length)),
    )
