"""A town of a few streets, stated in metres east and north, and trips through it."""

from itertools import groupby, pairwise
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd
import pytest

from tralfm_core.degrees import from_local_metres
from tralfm_core.ingest import ImportOptions, read_dataset
from tralfm_core.places.streets.adding import with_streets
from tralfm_core.places.streets.matching import NO_ENGINE, has_engine
from tralfm_core.places.streets.ways import Area

needs_engine = pytest.mark.skipif(not has_engine(), reason=NO_ENGINE)
ORIGIN = (10.0, 50.0)

# By way id. Mill Lane and the Bypass both join the two ends of High Street's first 1,200 m.
WAYS = {
    101: ([(0, 0), (600, 0), (1200, 0), (1800, 0)], {"highway": "residential", "name": "High Street"}),
    102: ([(600, -600), (600, 0), (600, 600)], {"highway": "residential", "name": "Cross Street"}),
    103: ([(1200, 0), (1200, 600)], {"highway": "residential", "name": "Mill Lane"}),
    104: (
        [(0, 0), (0, -200), (1200, -200), (1200, 0)],
        {"highway": "trunk", "ref": "B 1;E 2", "oneway": "yes"},
    ),
    105: ([(600, 600), (1200, 600)], {"highway": "footway", "name": "Towpath"}),
}


def at(*points):
    return from_local_metres(np.array(points, float), ORIGIN)


AREA = Area.around(at((0, -600), (1800, 600)))


def osm_text(ways=WAYS, ways_first=False, without=()):
    ids = {
        point: number
        for number, point in enumerate(dict.fromkeys(p for line, _ in ways.values() for p in line), 1)
    }
    nodes = [
        '<node id="{}" lon="{:.7f}" lat="{:.7f}"/>'.format(number, *at(point)[0])
        for point, number in ids.items()
        if point not in without
    ]
    lines = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{ids[point]}"/>' for point in line)
        + "".join(f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in tags.items())
        + "</way>"
        for number, (line, tags) in ways.items()
    ]
    body = "\n".join(lines + nodes[::-1] if ways_first else nodes + lines)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n'


def osm_file(folder, ways=WAYS, **options):
    path = folder / "town.osm"
    path.write_text(osm_text(ways, **options), "utf-8")
    return path


def drive(*corners, every_m=70):
    """Points along straight legs, the corners among them."""
    legs = [
        np.linspace(a, b, round(np.hypot(*np.subtract(b, a)) / every_m), endpoint=False)
        for a, b in pairwise(corners)
    ]
    return [*map(tuple, np.concatenate(legs)), corners[-1]]


def gps(*trips, step_s=10):
    """A vehicle for each list of points, so that the dataset's trips are in this order."""
    tables = [
        pd.DataFrame(at(*points), columns=["lon", "lat"]).assign(
            vehicle=f"car-{number:03d}", time=1_709_539_200 + step_s * np.arange(len(points))
        )
        for number, points in enumerate(trips)
    ]
    return pd.concat(tables)


def on_streets(file, *trips, step_s=10, **options):
    return with_streets(
        *read_dataset(gps(*trips, step_s=step_s), ImportOptions(timezone="UTC")), file, **options
    )


def streets_driven(dataset, trip):
    codes = dataset.trajectories.locations[dataset.trajectories.span(trip)]
    names = np.where(dataset.locations.is_cell[codes], "cells", dataset.locations.names[codes])
    return [name for name, _ in groupby(names)]
