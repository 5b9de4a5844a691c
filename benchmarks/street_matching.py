"""Matching Porto's taxis to its streets: the time, the share matched, the accuracy, the steadiness.

python -m benchmarks.street_matching
"""

import argparse
import time
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from numpy.typing import NDArray

from benchmarks.corpora import real_file
from benchmarks.factor_quality import coming_back, default, show
from tralfm_core.dataset import Dataset, GpsPoints, Locations, starts_of
from tralfm_core.degrees import from_local_metres, local_metres
from tralfm_core.ingest import read_dataset
from tralfm_core.machine import usable_cores
from tralfm_core.places.streets.adding import with_streets
from tralfm_core.places.streets.geometry import StreetGeometry, distances_along, interpolated
from tralfm_core.places.streets.locating import locate
from tralfm_core.places.streets.routing import Router

_SAMPLED_TRIPS, _SIMULATED_TRIPS = 2000, 300
_NOISE_M, _SPEED_M_S = 10, 8
_OUTLINE_DETAIL = 0.05  # shapely's ratio: 1 is the convex hull


def trips_inside(dataset: Dataset, geometry: StreetGeometry) -> NDArray[np.int64]:
    """Those with every point inside the outline of the streets."""
    points = dataset.trajectories.points
    assert points is not None
    outline = shapely.concave_hull(shapely.multipoints(geometry.metres), _OUTLINE_DETAIL)
    inside = shapely.contains_xy(outline, *local_metres(points.degrees(slice(None)), geometry.origin).T)
    return np.flatnonzero(np.logical_and.reduceat(inside, points.starts[:-1]))


def say_accuracy(dataset: Dataset, geometry: StreetGeometry, rng: np.random.Generator) -> None:
    """Simulated drives between the ends of real trips, by way of their middles: the truth is known."""
    trips = dataset.trajectories
    thirds = np.column_stack(
        [trips.starts[:-1], trips.starts[:-1] + trips.lengths // 2, trips.starts[1:] - 1]
    )
    stops = trips.locations[thirds[:_SIMULATED_TRIPS]]
    places = dataset.locations
    router = Router(
        geometry, Locations(places.ids, places.names, places.lon, places.lat)
    )  # the quickest ways
    routable = [all(router.ways(np.column_stack([row[:-1], row[1:]]))) for row in stops]
    ways = router.lines(stops[routable], np.zeros((sum(routable), 2, 2, 2)))
    truths = [set(way.segments[geometry.streets.middles[way.segments] == way.segments]) for way in ways]
    drives = []
    for step_s in (15, 60, 120):
        for way in ways:
            metres = local_metres(way.points, geometry.origin)
            along = distances_along(metres)
            seen = interpolated(
                metres, along, np.append(np.arange(0, along[-1], step_s * _SPEED_M_S), along[-1])
            )
            drives.append(from_local_metres(seen + rng.normal(0, _NOISE_M, seen.shape), geometry.origin))
    lon_e6, lat_e6 = np.rint(np.concatenate(drives).T * 1e6).astype(np.int32)
    unused = np.zeros_like(lon_e6)
    located = locate(
        GpsPoints(starts_of(np.array([len(each) for each in drives])), lon_e6, lat_e6, unused, unused),
        dataset,
    )
    ids = np.split(located.locations.ids[located.codes], located.starts[1:-1])
    for number, step_s in enumerate((15, 60, 120)):
        found = [
            {int(each[1:]) // 2 for each in trip if each[0] == "s"}
            for trip in ids[number * len(ways) :][: len(ways)]
        ]
        right = sum(len(one & other) for one, other in zip(found, truths, strict=True))
        print(
            f"{len(ways)} simulated drives, a point every {step_s} s: {right / sum(map(len, truths)):.0%} "
            f"of the stretches are found, and {right / sum(map(len, found)):.0%} of those found are right"
        )


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    records, file = real_file("porto-trips.csv.gz"), real_file("porto-streets.osm.pbf")
    if not records or not file:
        return
    started = time.perf_counter()
    cells, report = read_dataset([records])
    read = time.perf_counter()
    dataset, report = with_streets(cells, report, file)
    print(
        f"Reading {read - started:.1f} s, streets {time.perf_counter() - read:.1f} s, {usable_cores()} cores"
    )
    print(report.notes[-1])
    assert dataset.streets is not None
    geometry, rng = StreetGeometry(dataset.streets), np.random.default_rng(0)
    inside = trips_inside(dataset, geometry)
    sample = replace(
        dataset, trajectories=dataset.trajectories.take(rng.permutation(inside)[:_SAMPLED_TRIPS])
    )
    assert sample.trajectories.points is not None
    whole = locate(sample.trajectories.points, dataset, 3).whole
    print(f"{len(inside):,} trips lie inside the extract. Of {len(whole):,}, {whole.mean():.1%} match whole")
    say_accuracy(sample, geometry, rng)
    both, fit = {"cells": cells, "streets": dataset}, partial(default)  # `default` itself is also refitted
    show("Steadiness, K = 12", {name: list(coming_back(each, fit, 12, 5)) for name, each in both.items()})


if __name__ == "__main__":
    main()
