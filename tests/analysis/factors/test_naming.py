import re

import numpy as np
import pytest

from tests.analysis.models import PORTO, model_of
from tests.builders import dataset_of, real_file, trip
from tralfm_core.analysis.factors.groups import Group
from tralfm_core.analysis.factors.naming import capitalised, factor_names
from tralfm_core.analysis.factors.place_names import PlacePhrases
from tralfm_core.ingest import read_dataset
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model

PLACES = {
    "C": (0, 0),
    "X": (1, 1),
    "N": (0.1, 9),
    "S": (0.1, -9),
    "E": (9, 0.1),
    "W": (-9, 0.1),
    "NW": (-6, 7),
}
NIGHT_TRAFFIC = [trip(f"{end} X C", by="taxi", at="2024-03-09 01:00") for end in "NSEW"] * 9


@pytest.mark.parametrize(
    ("paths", "place"),
    [
        (["C X NW"], "centre to north-west"),
        (["C X NW", "C X NW", "NW X C"], "centre to north-west and back"),
        (["C X NW", "S X NW", "E X NW", "X C NW", "S C NW", "E C NW"], "to the north-west"),
        (["NW X NW"], "around the north-west"),
    ],
)
def test_the_place_says_where_the_trips_begin_and_end(paths, place):
    model = model_of(NIGHT_TRAFFIC * 8, [trip(path) for path in paths] * 8, places=PLACES)
    assert factor_names(model) == ["To the centre", f"Weekday 08-10, {place}"]


def test_without_coordinates_the_locations_own_names_are_used_as_text():
    assert factor_names(model_of([trip("收费站1 B {0}")])) == ["收费站1 to {0}"]


def test_trips_that_end_all_over_are_named_by_what_they_pass():
    model = model_of([trip(f"from{n} Bridge to{n}") for n in range(9)])
    assert factor_names(model) == ["Via Bridge"]


def test_a_name_without_hours_starts_with_a_capital_unless_it_is_the_users_word():
    assert [capitalised(each) for each in ("north-west to centre", "iGate to B", "tower to B")] == [
        "North-west to centre",
        "iGate to B",
        "tower to B",
    ]


def test_real_places_are_preferred_to_the_compass():
    to_airport = [
        trip(f"{start} Francos Terminal", by="a") for start in ("Aliados", "Aliados", "Bolhão", "Foz")
    ]
    by_the_sea = [
        trip(path, by="b") for path in ("Foz Francos Aliados", "Aliados Francos Foz", "Foz Francos Bolhão")
    ]
    names = factor_names(model_of(to_airport, by_the_sea, places=PORTO))
    assert [name.lower().split(", ")[-1] for name in names] == [
        "downtown to porto airport",
        "foz do douro to downtown and back",
    ]


def test_a_direction_names_its_commonest_place():
    to_the_west = {f"W{at}": (PORTO["Foz"][0] - 3 * (at + 1), PORTO["Foz"][1]) for at in range(8)}
    paths = [f"Aliados Francos {end}" for end in ("Foz", "Foz", *to_the_west)]
    name = factor_names(model_of([trip(path) for path in paths], places=PORTO | to_the_west))[0]
    assert name == "Downtown to the west (Foz do Douro)"


def test_a_bus_that_runs_all_day_is_named_by_its_line_and_not_its_depot():
    day = "Depot " + "Foz Francos Bolhão Francos " * 6 + "Depot"
    assert factor_names(model_of([trip(day)], places=PORTO))[0].endswith(
        "etween Foz do Douro and central Porto"
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_phrase_on_offer_is_true_of_a_third_of_the_traffic(seed):
    rng, stops = np.random.default_rng(seed), list("ABCDEFGH")
    liking = rng.dirichlet(np.full(8, 0.4)) + 1e-6
    paths = [rng.choice(stops, rng.integers(3, 6), False, liking / liking.sum()).tolist() for _ in range(40)]
    dataset = dataset_of(*(trip(" ".join(path), by=f"{n:02}") for n, path in enumerate(paths)), placed=False)
    group = Group.of(np.array([len(path) - 2 for path in paths]))
    truths = {
        "(.) to (.)": lambda path, a, b: (path[0], path[-1]) == (a, b),
        "(.) to (.) and back": lambda path, a, b: {path[0], path[-1]} == {a, b},
        "from (.)": lambda path, a: path[0] == a,
        "to (.)": lambda path, a: path[-1] == a,
        "to and from (.)": lambda path, a: a in (path[0], path[-1]),
        "": lambda path: True,
    }
    phrases = list(PlacePhrases(dataset, group).of(group))
    assert phrases
    for phrase in phrases:
        ends, _, via = (each.strip() for each in phrase.partition("via"))
        (held,) = (
            [truth(path, *found.groups()) and (not via or via in path) for path in paths]
            for form, truth in truths.items()
            if (found := re.fullmatch(form, ends))
        )
        assert group.shares @ held >= 1 / 3, phrase


def test_identical_factors_still_get_different_names():
    names = factor_names(model_of(*([trip("A B C", by=f"car {n}")] for n in range(9)), [], []))
    assert len(set(names)) == 11
    assert names[-2:] == ["No traffic", "No traffic (2)"]


@pytest.mark.parametrize("paper", [False, True])
def test_porto_has_an_early_morning_factor_towards_the_airport(paper):
    porto = read_dataset([real_file("porto-trips.csv.gz")])[0]
    model = fit_model(porto, ModelSettings(k=12, threads=1, paper=paper))
    index = model.time_probabilities[[2, 3]].sum(axis=0).argmax()  # weekdays 04:00-08:00
    # The paper's model lets the hour choose the factor. In the default, the hours only follow the routes.
    least = 0.4 if paper else 2 * model.time_counts[[2, 3]].sum() / len(model.units)
    assert model.time_probabilities[[2, 3], index].sum() > least
    # The airport is at 41.237 N, 8.670 W.
    locations, ends = model.locations, model.units.sequences[:, -1]
    arriving = np.hypot(locations.lat[ends] - 41.237, locations.lon[ends] + 8.670) < 0.01
    arrivals = model.sequence_counts[arriving].sum(axis=0)
    assert arrivals[index] / arrivals.sum() > 3 * model.shares[index]
    name = factor_names(model)[index]
    assert re.search(r"\b0[024]-08", name)
    assert "Porto Airport" in name
