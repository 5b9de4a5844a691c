import numpy as np

from tralfm_core.figures.maps.city import chained, simplified


def test_steps_are_chained_up_to_a_junction_and_none_is_lost():
    a, b, c, d, e = [0, 0], [1, 0], [2, 0], [3, 1], [3, -1]
    lines = chained([[a, b], [c, b], [c, d], [c, e]])
    assert sorted(min(line, line[::-1]) for line in lines) == [[a, b, c], [c, e], [c, d]]
    assert chained([]) == []


def test_a_simplified_path_keeps_its_ends_and_corners_and_its_place_in_the_list():
    corner = np.array([[0, 0], [0.001, 0.00001], [0.002, 0], [0.002, 0.002]])
    there_and_back, standing = np.array([[0, 0], [0.001, 0], [0, 0]]), np.zeros((2, 2))
    paths = [path.tolist() for path in simplified([corner, standing, there_and_back])]
    assert paths == [corner[[0, 2, 3]].tolist(), standing.tolist(), there_and_back.tolist()]
    assert simplified([]) == []
