from tests.pages.conftest import labelled, ran, visit
from tests.workspace.town import work


def test_the_train_page_suggests_the_calendar_of_the_country(workspace):
    app = visit("train")
    assert labelled(app.selectbox, "Public holidays").value == "DE"  # the town lies in Berlin
    app = ran(labelled(app.selectbox, "Public holidays").set_value("SA"))
    ran(labelled(app.button, "Train").click())
    job = work(workspace, workspace.jobs.list()[0])
    calendar = workspace.models.get(job.result_id).settings.calendar
    assert (calendar.country, calendar.weekend) == ("SA", (4, 5))
