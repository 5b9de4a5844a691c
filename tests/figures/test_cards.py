from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from tests.analysis.models import PORTO, model_of
from tests.builders import trip
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.figures.cards import factor_card, piece
from tralfm_core.figures.maps.labelling import place_labels
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import factor_colour, rgba
from tralfm_core.figures.wording import stability_text


def html_of(model, stability=None):
    factor = replace(summarise_factors(model)[0], stability=stability)
    return piece("small", factor_card(Scene(model), factor), factor, stability_text(factor))


def test_a_card_marks_where_trips_start_and_end():
    model = model_of([trip("Aliados Francos Terminal")] * 3, places=PORTO)
    start, end = factor_card(Scene(model), summarise_factors(model)[0]).pins
    assert (start.role, start.text, end.role, end.text) == (
        "origin",
        "downtown",
        "destination",
        "Porto Airport",
    )
    assert end.left < 50 < start.left and end.top < 10 and start.top > 90  # the airport is to the north-west


@pytest.mark.parametrize(
    ("stability", "word"), [(0.85, "Solid"), (0.7, "Likely"), (0.69, "Unsure"), (None, "Not measured")]
)
def test_a_card_says_how_sure_the_pattern_is(stability, word):
    assert f"{word}</span>" in html_of(model_of([trip("A B C")]), stability)


def test_a_places_name_stays_text_on_a_card():
    html = html_of(model_of([trip("<script> B <img>")]))
    assert "<script>" not in html and html.count("&lt;script&gt;") >= 3


def test_labels_keep_clear_of_each_other_and_of_the_edge():
    at = np.array([[60.0, 95], [64, 95], [60, 40]])
    corner, on_top_of_it, inland = place_labels(["BLUFF SPRINGS/WILLIAM CANNON"] * 3, at, (250, 100), 12)
    assert (corner.side, on_top_of_it, inland.side) == ("above", None, "above") and corner.shift_px > 40


def test_no_two_of_forty_factors_share_a_colour():
    colours = [np.array(rgba(factor_colour(number))) for number in range(1, 41)]
    assert min(np.linalg.norm(a - b) for a, b in combinations(colours, 2)) > 25
