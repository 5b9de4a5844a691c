from itertools import pairwise

import numpy as np
import pytest

from tests.places.streets.town import AREA, ORIGIN, at, osm_file
from tralfm_core.degrees import local_metres
from tralfm_core.places.streets.files import read_ways
from tralfm_core.places.streets.geometry import StreetGeometry
from tralfm_core.places.streets.network import build_streets
from tralfm_core.places.streets.ways import Ways


def stretch_lengths(streets, name):
    own, lengths_m = streets.names == name, StreetGeometry(streets).lengths_m
    return [lengths_m[streets.middles == middle].sum() for middle in np.unique(streets.middles[own])]


def built(*lines):
    ways = Ways()
    for line, tags in lines:
        ways.add(at(*line), tags)
    return build_streets(ways, 200)


@pytest.mark.parametrize(("stretch_m", "count"), [(200, 9), (600, 3)])
def test_a_street_is_cut_into_stretches_of_the_length_asked(tmp_path, stretch_m, count):
    streets = build_streets(read_ways(osm_file(tmp_path), AREA), stretch_m)
    assert stretch_lengths(streets, "High Street") == pytest.approx([stretch_m] * count, rel=0.05)


def test_short_ways_of_one_street_make_one_stretch_under_its_short_name():
    ring = {"name": "Inner Ring Road"}
    streets = built(
        ([(0, 0), (70, 0)], ring),
        ([(140, 0), (70, 0)], ring | {"short_name": "IRR"}),
        ([(140, 0), (210, 0)], ring),
    )
    assert stretch_lengths(streets, "IRR") == pytest.approx([210], abs=1)


def test_a_street_of_a_few_metres_is_no_stretch():
    assert built(([(0, 0), (20, 0)], {})).middles.tolist() == [-1]


@pytest.mark.parametrize("seed", range(10))
def test_cutting_keeps_every_length_and_every_one_way_direction(seed):
    rng, lines = np.random.default_rng(seed), []
    for _ in range(30):  # walks on a lattice, which cross, double back, stand still and close in rings
        walk = 90 * np.cumsum([rng.integers(0, 4, 2), *rng.integers(-1, 2, (rng.integers(1, 7), 2))], axis=0)
        lines.append((walk, {"name": rng.choice(["A", "B", ""]), "oneway": rng.choice(["yes", "no"])}))
    streets = built(*lines)
    geometry = StreetGeometry(streets)
    tips = local_metres(geometry.degrees, ORIGIN)[
        np.column_stack([streets.starts[:-1], streets.starts[1:] - 1])
    ]
    moved = sum(walk[-1] - walk[0] for walk, tags in lines if tags["oneway"] == "yes")
    assert np.diff(tips[streets.oneway], axis=1).sum(axis=(0, 1)) == pytest.approx(moved, abs=2)
    whole_m = sum(np.hypot(*(b - a)) for walk, _ in lines for a, b in pairwise(walk))
    assert geometry.lengths_m.sum() == pytest.approx(whole_m, rel=1e-3) and geometry.lengths_m.min() > 0
    within = (np.diff(streets.middles) == 0) & (streets.middles[1:] >= 0)
    assert (geometry.ends[1:, 0] == geometry.ends[:-1, 1])[within].all()
