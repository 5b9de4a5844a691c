"""Trips that name no vehicle go through training and every page."""

from datetime import datetime, timedelta

from tests.ingest.samples import lines_of, write
from tests.pages.conftest import text, visit
from tests.workspace.town import train_town
from tralfm_core.dataset import NO_VEHICLE
from tralfm_core.ingest import ImportOptions
from tralfm_core.workspace.importing import import_files


def test_the_patterns_are_found_and_no_page_shows_a_vehicle(workspace, tmp_path):
    rows = [
        (f"t{trip}", stop, datetime(2024, 3, 4, 7) + timedelta(minutes=3 * trip + 2 * step))
        for trip in range(60)
        for step, stop in enumerate(["ABCDE", "VWXYZ"][trip % 2])
    ]
    dataset = import_files(
        workspace, write(tmp_path, lines_of(rows, "trip,stop,time")), "runs", ImportOptions()
    )
    info = train_town(workspace, dataset.id, "runs", with_blend=True)
    factors = workspace.models.load(info.id).model.trip_factors
    assert not set(factors[::2]) & set(factors[1::2])
    assert (dataset.objects, info.objects, info.settings.use_objects) == (0, 0, False)

    assert workspace.datasets.statistics(dataset.id).objects == 0
    assert "no vehicle ids" in text(visit("vehicles", model=info.id))
    for page in ("overview", "factors", "predict", "data", "train"):
        app = visit(page, model=info.id, dataset=dataset.id, **({"path": "A"} if page == "predict" else {}))
        shown = text(app) + str([table.value.to_dict() for table in app.dataframe])
        assert NO_VEHICLE not in shown and "Vehicle" not in [box.label for box in app.selectbox]
