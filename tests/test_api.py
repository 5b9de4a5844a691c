import inspect
import io
from datetime import UTC, datetime

import pandas as pd
import pytest

import tralfm_core as tralfm
from tests.workspace.town import CAMERAS, EARLY, LATE, PLATES, TRIPS, passages, write_town
from tralfm_core.workspace import Workspace


def frame(text):
    return pd.read_csv(io.StringIO(text))


@pytest.fixture(scope="module")
def data():
    return tralfm.read(frame(passages()), locations=frame(CAMERAS))


@pytest.fixture(scope="module")
def model(data):
    return tralfm.fit(data, 2, alpha=0.5, iterations=30)


def test_a_dataframe_and_its_file_give_the_same_model(data, model, tmp_path, monkeypatch):
    monkeypatch.setenv("TRALFM_HOME", str(tmp_path / "home"))
    records, cameras = write_town(tmp_path)
    from_file = tralfm.read(str(records), locations=str(cameras))
    assert repr(from_file) == repr(data) == "<Data: 120 trips, 12 vehicles, 8 locations, Europe/Berlin>"
    assert from_file.report.dropped == data.report.dropped
    assert data.report.records_kept == 5 * TRIPS
    pd.testing.assert_frame_equal(
        tralfm.fit(from_file, 2, alpha=0.5, iterations=30).factors(), model.factors()
    )
    assert not (tmp_path / "home").exists()


def test_columns_and_placeholders_can_be_named_and_a_large_loss_warns():
    records = frame(passages()).set_axis(["x", "y", "z"], axis=1)
    with pytest.warns(UserWarning, match="of the records were dropped"):
        data = tralfm.read(records, columns={"object": "x", "location": "y"}, placeholders=LATE)
    assert data.report.records_kept == 5 * (TRIPS - 10)


def test_a_factors_tables_describe_one_habit(model):
    (morning,) = (n for n in model.factors().index if model.times(n).set_index("bin").probability[5] > 0.9)
    assert set(model.routes(morning, top=3).locations) == {("A", "B", "C"), ("B", "C", "D"), ("C", "D", "E")}
    assert list(model.routes(morning, top=3).lift) == pytest.approx([2, 2, 2], abs=0.05)
    assert set(model.objects(morning, top=6).id) == set(PLATES[::2])
    assert list(model.factors().index) == [1, 2]


def test_the_settings_are_the_arguments_of_fit_as_used(data, model):
    # Where the refits run is no setting of the model.
    assert [*model.settings, "scheduler"] == list(inspect.signature(tralfm.fit).parameters)[1:]
    assert (model.settings["k"], model.settings["r"], model.settings["threads"]) == (2, 2, 1)
    pd.testing.assert_frame_equal(tralfm.fit(data, **model.settings).factors(), model.factors())


def test_the_report_and_the_factors_have_only_the_documented_names(data, model):
    names = "records_read records_kept dropped examples assumed skipped_files warnings notes streets"
    assert [name for name in dir(data.report) if not name.startswith("_")] == sorted(names.split())
    assert list(model.factors().columns)[:6] == ["name", "share", "pmi", "npmi", "stability", "confidence"]


@pytest.mark.parametrize(
    "clue",
    [
        {"object_id": LATE},
        {"time": "2024-03-18 18:05"},
        {"time": datetime(2024, 3, 18, 18, 5)},
        {"time": datetime(2024, 3, 18, 17, 5, tzinfo=UTC)},
        {"time": pd.Timestamp("2024-03-19 02:05:00.123456", tz="Asia/Tokyo")},
        {"time": 1710781500},
    ],
)
def test_the_vehicle_or_the_time_points_to_the_evening_route(model, clue):
    answer = model.predict(["B", "C"], method="tralfm", **clue)
    assert list(answer.location) == ["G", "D"]
    assert answer.probability[0] > 0.9
    assert (answer.lon[0], answer.lat[0]) == (13.46, 52.5)


def test_an_empty_answer_and_an_unknown_vehicle_are_explained(model):
    with pytest.warns(UserWarning, match="No training trip goes on"):
        assert model.predict(["D", "E"]).empty
    with pytest.warns(UserWarning, match="without its habits"):
        assert model.predict(["C", "D"], object_id="stranger").name[0] == "E Street"


def test_each_unfinished_trip_has_its_rows_or_a_reason(model):
    stops = [(LATE, "B"), (LATE, "C"), ("007", "Z"), (EARLY, "A")]
    trips = pd.DataFrame(stops, columns=["plate", "camera"])
    answers = model.predict_trips(trips.assign(time=pd.date_range("2024-03-18 18:00", periods=4, freq="min")))
    assert list(answers.index) == [0, 0, 1, 2]
    assert list(answers.object) == [LATE, LATE, "007", EARLY]
    assert list(answers.location.fillna("")) == ["G", "D", "", "B"]
    assert list(answers["rank"].fillna(0)) == [1, 2, 0, 1]
    assert '"Z"' in answers.reason[1]


def test_a_saved_model_loads_and_opens_in_a_workspace(data, tmp_path):
    model, path = tralfm.fit(data, 2, iterations=5), tmp_path / "my town.tralfm"
    model.rename_factor(2, "Evening")
    model.save(path)
    with pytest.raises(tralfm.TralfmError, match="overwrite=True"):
        model.save(path)

    loaded = tralfm.load(str(path))
    pd.testing.assert_frame_equal(loaded.factors(), model.factors())
    pd.testing.assert_frame_equal(loaded.predict(["B", "C"]), model.predict(["B", "C"]))
    workspace = Workspace(tmp_path / "home")
    info = workspace.open_model_file(path)
    assert (info.name, workspace.models.factor_names(info.id)) == ("my town", {2: "Evening"})


def test_mistakes_name_their_remedy(data, model):
    for attempt, hint in (
        (lambda: tralfm.read(frame(passages()), columns={"vehicle": "plate"}), "roles are object"),
        (lambda: tralfm.fit(frame(passages())), "to read first"),
        (lambda: tralfm.fit(data, 0), "from 1 to"),
        (lambda: tralfm.load("nowhere.tralfm"), "Check the path"),
        (lambda: model.routes(0), "numbered 1 to 2"),
        (lambda: model.objects(1, top=0), "at least one"),
        (lambda: model.predict("A"), "as a list"),
    ):
        with pytest.raises(tralfm.TralfmError, match=hint):
            attempt()


def test_the_clock_the_date_and_the_coordinate_system_can_be_given():
    points = pd.DataFrame(
        {"bus": ["b1", None, None], "time": ["08:00", "08:01", "08:02"], "x": [388_000, 388_400, 388_800]}
    ).assign(y=5_818_000)
    data = tralfm.read(points, times_are="utc", date=datetime(2024, 3, 14).date(), crs=32633, fill_down=True)
    assumed = data.report.assumed
    assert (data.report.records_kept, assumed["Times"]) == (3, "UTC (as chosen)")
    assert (assumed["Date"][:10], assumed["Time zone"][:13]) == ("2024-03-14", "Europe/Berlin")


def test_destinations_come_for_a_path_and_for_each_unfinished_trip(model):
    places = model.destinations(["B", "C"], object_id=LATE)
    assert places["location"].tolist()[:2] == ["H", "E"] and places["probability"][0] > 0.8
    assert places["minutes"][0] == pytest.approx(2, abs=0.1)
    under_way = frame(f"plate,camera,time\n{LATE},C,2024-03-18 18:02\nX,Z,2024-03-18 18:02")
    ends = model.predict_destinations(under_way)
    assert (ends["location"][0], ends["name"][0]) == ("H", "H Street")
    assert ends["location"].isna()[1] and '"Z"' in ends["reason"][1]
