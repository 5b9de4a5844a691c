import pytest

from tests.analysis.models import model_of
from tests.builders import trip
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.figures.maps.scene import Scene

EVIL = '<img src=x onerror="alert(1)">'
PLACES = {"@@=A": (0, 0), "B": (1, 0), "C": (2, 0), "007": (2, 1), "=E": (1, 1), "F": (0, 1), "twin": (0, 1)}


@pytest.fixture(scope="module")
def scene():
    """Factor 1 drives @@=A B C six times and B C 007 twice; factor 2 drives =E F twin three times."""
    east = [trip("@@=A B C", f"PLATE-{n}") for n in range(6)] + [
        trip("B C 007", "PLATE-0", "2024-03-05 09:00")
    ] * 2
    west = [trip("=E F twin", f"=PLATE-{n}", "2024-03-09 22:00") for n in range(3)]
    return Scene(model_of(east, west, places=PLACES))


@pytest.fixture
def factors(scene):
    return summarise_factors(scene.model)
