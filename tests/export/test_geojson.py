import numpy as np
import pytest

from tralfm_core.export.geojson import line_geometry


@pytest.mark.parametrize(
    ("points", "parts"),
    [
        ([[179.9, 10], [-179.7, 14]], [[[179.9, 10], [180, 11]], [[-180, 11], [-179.7, 14]]]),
        (
            [[-179.5, 0], [179.5, 2], [-179.5, 4]],
            [[[-179.5, 0], [-180, 1]], [[180, 1], [179.5, 2], [180, 3]], [[-180, 3], [-179.5, 4]]],
        ),
        ([[180, 0], [-180, 1]], [[[180, 0], [180, 0]], [[-180, 0], [-180, 1]]]),
    ],
)
def test_a_line_is_cut_where_it_crosses_the_antimeridian(points, parts):
    assert line_geometry(np.array(points, float)) == {"type": "MultiLineString", "coordinates": parts}


def test_a_line_over_greenwich_stays_whole():
    points = [[-0.1, 51.5], [0.1, 51.5]]
    assert line_geometry(np.array(points)) == {"type": "LineString", "coordinates": points}
