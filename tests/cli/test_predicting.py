from pathlib import Path

import pytest

from tests.workspace.town import EARLY, LATE
from tralfm_core.cli.options import split_words

UNDER_WAY = f"""plate,camera,time
{LATE},B,2024-03-18 18:01:00
{LATE},C,2024-03-18 18:02:00
NEW-1,Z,2024-03-18 08:00:00
{EARLY},B,2024-03-18 08:01:00
{EARLY},C,2024-03-18 08:02:00
NEW-2,D,2024-03-18 08:00:00
NEW-3,E,2024-03-18 08:00:00
"""


def likeliest(result):
    return [
        (each["object"], each["next"][0]["location"] if each["next"] else None)
        for each in result["predictions"]
    ]


@pytest.mark.parametrize("method", ["blend", "tralfm"])
def test_the_vehicle_decides_at_the_fork(tralfm, method):
    for plate, expected in ((EARLY, "DG"), (LATE, "GD")):
        (answer,) = tralfm(f"predict habits --path B,C --object {plate} --method {method} --json").json[
            "predictions"
        ]
        assert (answer["object"], [each["location"] for each in answer["next"]]) == (plate, list(expected))
        assert 1 >= answer["next"][0]["probability"] > 0.5 > answer["next"][1]["probability"]
        assert (answer["context"], answer["support_trips"]) == (["B", "C"], 120)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ("2024-03-18 08:05", "D"),
        ("2024-03-18T18:05:00", "G"),
        ("2024-03-18T07:05:00Z", "D"),
        ("2024-03-18T12:05:00-05:00", "G"),
        ("1710745500", "D"),  # 07:05 UTC
        ("18 March 2024 6:05 PM", "G"),
    ],
)
def test_a_time_is_taken_on_the_citys_clock(tralfm, time, expected):
    (answer,) = tralfm("predict habits --path B,C --method tralfm --top 1 --json --time", time).json[
        "predictions"
    ]
    assert [each["location"] for each in answer["next"]] == [expected]
    assert answer["next"][0]["probability"] > 0.9


def test_a_path_may_be_given_by_names_and_an_unknown_vehicle_is_noted(tralfm):
    outcome = tralfm("predict habits --object stranger --path", "c street, D Street")
    assert outcome.out.splitlines()[1].split()[1:] == ["13.44000", "52.51000", "E", "E", "Street"]
    assert '"stranger" is unknown' in outcome.err
    assert split_words('A, "Main St, north" ,007') == ("A", "Main St, north", "007")


def test_each_trip_of_a_file_is_answered_in_the_files_order(tralfm):
    Path("now.csv").write_text(UNDER_WAY)
    result = tralfm("predict habits --trips now.csv --json").json
    assert likeliest(result) == [(LATE, "G"), ("NEW-1", None), (EARLY, "D"), ("NEW-2", "E"), ("NEW-3", None)]
    assert [bool(each["reason"]) for each in result["predictions"]] == [False, True, False, False, True]

    outcome = tralfm("predict habits --trips now.csv")
    assert len(outcome.out.splitlines()) == 6 and "2 of 5 trips have no answer" in outcome.err


def test_a_pseudonymised_model_knows_the_habits_behind_a_raw_id(tralfm):
    tralfm("import passages.csv --name private --pseudonymise")
    tralfm("train private --name private -k 2 --alpha 0.5")
    assert "PLATE" not in tralfm("factors private").out
    Path("now.csv").write_text(UNDER_WAY.replace(" 18:", " 12:").replace(" 08:", " 12:"))
    answers = likeliest(tralfm("predict private --trips now.csv --method tralfm --json").json)
    for plate, expected in ((LATE, "G"), (EARLY, "D")):
        assert (plate, expected) in answers
        assert likeliest(tralfm(f"predict private --path B,C --object {plate} --json").json) == [
            (plate, expected)
        ]


def test_each_answer_has_a_destination_or_else_null(tralfm, tmp_path):
    (tmp_path / "trips.csv").write_text(UNDER_WAY)
    late, unknown, early, *_ = tralfm(f"predict habits --trips {tmp_path / 'trips.csv'} --json").json[
        "predictions"
    ]
    end = early["destination"]
    assert " ".join(end) == "lon lat location name minutes minutes_low minutes_high places"
    assert (end["location"], end["name"], end["lon"], end["lat"]) == ("E", "E Street", 13.44, 52.51)
    assert end["minutes"] == pytest.approx(2, abs=0.1) and end["places"][0]["probability"] > 0.9
    assert (late["destination"]["location"], unknown["destination"]) == ("H", None)
    assert "Likely end: E Street in 2 min" in tralfm(f"predict habits --path B,C --object {EARLY}").out
