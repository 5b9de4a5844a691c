import json
import re
from datetime import time

from streamlit.delta_generator import DeltaGenerator

from tests.pages.conftest import labelled, ran, text, visit
from tests.workspace.town import EARLY, LATE, import_town, passages, work
from tralfm_core.evaluation import StudySettings
from tralfm_core.workspace.evaluating import run_study


def likeliest(app, bars="next"):
    return re.search(f'tl-chances-{bars}".*?<span>(.*?)</span>', text(app))[1]


def test_training_is_found_again_by_another_visitor_and_ends_in_the_list(workspace):
    app = visit("train")
    labelled(app.number_input, "Patterns (K)").set_value(3)
    app = ran(labelled(app.button, "Train").click())
    assert "Train town, K = 3" in text(visit("train"))
    job = work(workspace, workspace.jobs.list()[0])
    assert "is ready" in text(ran(app)) and app.query_params["model"] in (job.result_id, [job.result_id])
    assert workspace.models.get(job.result_id).settings.k == 3


def test_a_name_in_use_is_refused_on_the_page(workspace):
    app = visit("train")
    labelled(app.text_input, "Name of the model").set_value("habits")
    assert "already exists" in text(ran(labelled(app.button, "Train").click()))
    assert not workspace.jobs.list()


def test_a_factors_new_name_shows_on_the_overview():
    app = visit("factors", factor="2")
    labelled(app.text_input, "Name").set_value("Night <i>owls</i>")
    ran(labelled(app.button, "Save").click())
    assert "Night &lt;i&gt;owls&lt;/i&gt;" in text(visit("overview"))


def test_two_factors_stand_side_by_side():
    assert len(visit("factors", factor="1", compare="2").get("deck_gl_json_chart")) == 2


def test_the_vehicle_and_the_time_move_the_prediction(workspace):
    codes = workspace.datasets.load(workspace.datasets.id_of("town")).object_codes
    app = visit("predict", path=["B", "C"])
    for plate, street in ((EARLY, "D"), (LATE, "G")):
        assert (
            likeliest(ran(labelled(app.selectbox, "Vehicle").set_value(codes[plate])))
            == f"1 · {street} Street"
        )
    ran(labelled(app.selectbox, "Vehicle").set_value(None))
    assert likeliest(ran(labelled(app.selectbox, "Day").set_value("Tuesday"))) == "1 · D Street"  # at 08:00


def test_the_list_undo_and_continue_work_on_the_path():
    app = ran(labelled(visit("predict", path="").selectbox, "Add a location").set_value("A Street (A)"))
    assert likeliest(app) == "1 · B Street"
    app = ran(labelled(app.toggle, "Continue").set_value(True))
    assert "B Street → C Street → D Street → E Street" in text(app)
    assert "Click the map" in text(ran(labelled(app.button, "Undo").click()))


def test_a_dead_end_says_that_the_data_has_nothing():
    assert "nothing to say" in text(visit("predict", path=["D", "E"]))


def test_the_page_opens_on_a_trip_under_way_and_tells_its_end_only_when_asked():
    app = visit("predict")
    assert "was trained on this trip" in text(app) and "Likely to end in about" in text(app)
    assert "It ended" not in text(app)
    app = ran(labelled(app.select_slider, "Time into the trip").set_value(2))
    app = ran(labelled(app.toggle, "Show what happened").set_value(True))
    assert "Next came C Street: the first choice" in text(app) and "right in 2 of 2 steps" in text(app)
    assert f"later: {likeliest(app, 'ends').removeprefix('A · ')}." in text(app)
    app = ran(labelled(app.button, "Play").click())
    assert labelled(app.button, "Pause") and "It ended" not in text(app)


def test_a_patterns_tables_are_drawn_one_at_a_time():
    app = visit("factors")
    for tab, column in (("Routes", "lift"), ("Vehicles", "own_share"), ("Times", "all_traffic")):
        app.session_state["pattern-tables"] = tab
        (table,) = ran(app).dataframe
        assert column in table.value


def test_slow_work_shows_a_sign_only_while_it_is_done(monkeypatch):
    shown, html = [], DeltaGenerator.html
    monkeypatch.setattr(DeltaGenerator, "html", lambda place, body: shown.append(body) or html(place, body))
    monkeypatch.setattr("pages.widgets.vehicles.cluster_views.min_trips_choices", lambda model: [4, 5])
    monkeypatch.setattr("pages.widgets.common.store.OpenModel.prepare", lambda *_: None)
    app = visit("vehicles")
    for fewest, signs in ((4, 1), (5, 0)):  # the page opened with 5
        shown.clear()
        ran(labelled(app.selectbox, "Fewest trips").set_value(fewest))
        assert sum("Clustering the vehicles" in body for body in shown) == signs
        assert f"at least {fewest} trips" in text(app) and "Clustering the vehicles" not in text(app)


def test_a_large_layer_that_does_not_change_goes_by_address(monkeypatch):
    def markers():
        layers = json.loads(visit("predict").get("deck_gl_json_chart")[0].proto.json)["layers"]
        return next(layer["data"] for layer in layers if layer["id"] == "locations-0")

    assert isinstance(markers(), list)
    monkeypatch.setattr("pages.widgets.common.map_panel._MOST_SENT_BYTES", 0)
    assert markers().endswith(".json") and not markers().startswith("/")


def test_vehicles_with_equally_many_trips_are_offered_one_minimum():
    assert labelled(visit("vehicles").selectbox, "Fewest trips").options == ["5"]


def test_every_tab_draws_a_study_that_is_only_partly_done(workspace):
    town = workspace.datasets.id_of("town")
    small = {"methods": ("tralfm", "markov"), "folds": 2, "iterations": 5}
    run_study(workspace, town, workspace.studies.register(town, StudySettings(k_values=(2, 3), **small)).id)
    workspace.studies.register(town, StudySettings(k_values=(2, 3, 4), partial_models=True, **small))
    app = visit("evaluate")
    assert "6 of 14 fits done" in text(app) and "Suggested K" in text(app)
    for tab, charts in (("Stability and coherence", 2), ("Tuning", 8), ("Methods compared", 2)):
        app.session_state["study-tabs"] = tab
        assert len(ran(app).get("plotly_chart")) == charts


def test_the_suggested_k_trains_the_default_model(workspace, monkeypatch):
    town, asked = workspace.datasets.id_of("town"), []
    settings = StudySettings(("tralfm", "default"), (2, 8), folds=2, iterations=5)
    run_study(workspace, town, workspace.studies.register(town, settings).id)
    app = visit("evaluate")
    assert "come back in refits" in text(app)
    monkeypatch.setattr(type(workspace.jobs), "submit_training", lambda *given: asked.append(given[-1]))
    labelled(app.button, "Train with K = 2").click().run()
    assert [(each.k, each.paper) for each in asked] == [(2, False)]


def test_a_link_brings_back_the_whole_prediction(workspace):
    late = workspace.datasets.load(workspace.datasets.id_of("town")).object_codes[LATE]
    app = visit("predict", path=["B", "C"], vehicle=str(late), day="friday", time="1830", method="tralfm")
    shown = [app.session_state[key] for key in ("vehicle", "day", "time", "method")]
    assert shown == [late, "Friday", time(18, 30), "tralfm"] and likeliest(app) == "1 · G Street"
    assert "day" not in ran(labelled(app.selectbox, "Day").set_value(None)).query_params


def start_training(workspace, k, **address):
    app = visit("train", **address)
    ran(next(each for each in app.number_input if "(K)" in each.label).set_value(k))
    return ran(labelled(app.button, "Train").click()), workspace.jobs.list()[0]


def test_each_of_two_tabs_turns_to_the_model_that_it_trained(workspace):
    (one, first), (two, second) = start_training(workspace, 3), start_training(workspace, 4)
    idle = visit("train", model=workspace.models.id_of("habits"))
    for job in (first, second):
        work(workspace, job)
        shown = [ran(tab).session_state["chosen-model"] for tab in (one, two, idle)]
    assert shown == [first.id, second.id, workspace.models.id_of("habits")]
    assert "is ready" in text(one) and "is ready" not in text(idle)


def test_a_tab_that_is_refreshed_still_follows_its_job(workspace):
    app, job = start_training(workspace, 3)
    refreshed = visit("train", **app.query_params)
    work(workspace, job)
    assert ran(refreshed).session_state["chosen-model"] == job.id and "job" not in refreshed.query_params


def test_a_job_on_other_data_does_not_change_the_dataset_being_trained(workspace, tmp_path):
    app, job = start_training(workspace, 3)
    other = import_town(workspace, tmp_path, "other")
    ran(labelled(ran(app).selectbox, "Dataset").set_value(other.id))
    work(workspace, job)
    assert "is ready" in text(ran(app)) and labelled(app.selectbox, "Dataset").value == other.id


def test_a_failed_import_keeps_the_choices_and_leaves_no_copy(workspace):
    app = ran(visit("data").button_group(key="data-view").set_value("Add data"))
    app = ran(app.file_uploader[0].set_value((f"{EARLY}.csv", passages().encode(), "text/csv")))
    ran(labelled(app.checkbox, "Replace vehicle ids with pseudonyms").check())
    ran(labelled(app.number_input, "Gap that ends a trip, min").set_value(1))  # which leaves no trip
    assert not list(workspace.root.glob("uploads/*"))
    app = ran(labelled(app.button, "Import").click())
    assert labelled(app.button, "Import").disabled
    job = work(workspace, workspace.jobs.list()[0])
    assert (job.state, job.name) == ("failed", "My data") and "failed" in text(ran(app))
    assert app.checkbox(key="pseudonymise").value and not list(workspace.root.glob("uploads/*"))


def test_a_model_is_deleted_only_after_a_second_click(workspace):
    app = visit("train")
    delete = app.button(key=f"delete-{workspace.models.id_of('habits')}")
    app = ran(delete.click())
    assert "will be gone for good" in text(app) and workspace.models.list()
    app.button(key=delete.key).click()  # this runner has no fragments, so the dialog must be opened again
    ran(labelled(app.button, "Delete for good").click())
    assert not workspace.models.list() and workspace.datasets.list()


def test_one_button_leads_from_new_data_to_its_patterns(workspace, tmp_path):
    fresh = import_town(workspace, tmp_path, "fresh")
    app = ran(labelled(visit("data", dataset=fresh.id).button, "Find its patterns").click())
    assert labelled(app.button, "Find its patterns").disabled
    job = work(workspace, workspace.jobs.list()[0])
    assert (
        ran(app).title[0].value == "How the city moves" and app.session_state["chosen-model"] == job.result_id
    )
    ran(labelled(visit("train", dataset=fresh.id).button, "Train").click())
    untouched = next(each for each in workspace.jobs.list() if each.kind == "train")
    assert untouched.result_id != job.result_id and untouched.stage == "Already trained"
