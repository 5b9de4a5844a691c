from itertools import pairwise

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tests.model.gibbs.twin import random_dataset
from tralfm_core.dataset import Trajectories
from tralfm_core.model import build_units
from tralfm_core.model.units import count_sequences, distinct_sequences


@pytest.mark.parametrize("r", [1, 2, 3, 5])
def test_units_are_the_runs_of_each_trip_and_never_span_two(r):
    dataset = random_dataset(60)
    paths = [dataset.trajectories.locations[a:b].tolist() for a, b in pairwise(dataset.trajectories.starts)]
    runs = [[path[at : at + r + 1] for at in range(len(path) - r)] for path in paths]
    units = build_units(dataset, r, 2)
    assert [units.sequences[units.sequence[a:b]].tolist() for a, b in pairwise(units.starts)] == runs
    distinct = sorted({tuple(run) for each in runs for run in each})
    assert list(map(tuple, units.sequences.tolist())) == distinct
    assert count_sequences(dataset.trajectories, r) == len(distinct)


def test_a_unit_takes_the_bin_of_its_mean_time_on_the_citys_clock():
    # Records at 07:20, 07:50, 08:20 and 08:50 give means of 07:50 and 08:20.
    dataset = dataset_of(trip("A B C D", at="2024-03-04 07:20", step_s=1800), timezone="Asia/Shanghai")
    assert (build_units(dataset, 2, 2).time_bin + 1).tolist() == [4, 5]


def test_long_sequences_over_many_locations_do_not_collide():
    # In base 65,536, a 64-bit key would lose the first two of six locations.
    paths = [[2, 9, 3, 4, 5, 65_535], [1, 8, 3, 4, 5, 65_535]]
    trajectories = Trajectories(np.array([0, 6, 12]), np.zeros(2), np.ravel(paths), np.zeros(12))
    sequences, rows = distinct_sequences(trajectories, 5)
    assert (sequences.tolist(), rows.tolist()) == (paths[::-1], [1, 0])
