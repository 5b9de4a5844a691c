import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from tests.analysis.models import model_of
from tests.builders import trip
from tests.figures.scenes import EVIL
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.export import files as export
from tralfm_core.export.files import write_export


@pytest.fixture
def out(scene, factors, tmp_path):
    write_export(
        scene.model, [replace(factors[0], name=EVIL), replace(factors[1], name="=cmd")], EVIL, tmp_path
    )
    return tmp_path


def test_the_report_has_the_users_names_as_text_and_no_ids_or_outside_parts(out):
    report = (out / "report.html").read_text("utf-8")
    assert "&lt;img src=x" in report and "<img src=x" not in report and "=cmd" in report
    assert "Weekend 22:00-24:00" in report and "Factors (K)" in report and "are grouped by" in report
    assert "PLATE" not in report and "<script" not in report
    assert {link[:5] for link in re.findall(r'(?:src="|url\(")([^"]*)', report)} == {"data:"}


def test_the_tables_hold_the_models_numbers(out):
    def table(name):
        return pd.read_csv(out / f"{name}.csv")

    assert table("factors")["share"].tolist() == pytest.approx([8 / 11, 3 / 11])
    assert table("factors")["name"].tolist() == [EVIL, "'=cmd"]
    assert table("sequences")["passages"].tolist() == [6, 2, 3]
    times = table("time_bins")
    assert times.loc[times.groupby("factor")["probability"].idxmax(), "bin"].tolist() == [5, 24]
    mixes = table("trip_mixes").set_index("vehicle")
    # One unit a trip, and α = 50 / 2.
    assert mixes.loc["PLATE-3", ["factor_1", "factor_2"]].tolist() == pytest.approx(
        [26 / 51, 25 / 51], abs=1e-5
    )
    assert len(mixes) == 11 and mixes.loc["'=PLATE-0", "start"] == "2024-03-09 22:00:00"
    assert table("clusters")["vehicles"].tolist() == [6, 3]
    assert table("vehicles").groupby("cluster")["trips"].sum().tolist() == [8, 3]


def test_routes_are_lines_of_longitude_and_latitude(out):
    first, *rest = json.loads((out / "routes.geojson").read_text("utf-8"))["features"]
    assert first["geometry"]["coordinates"] == [[0, 0], [0.009009, 0], [0.018018, 0]]
    assert (first["properties"]["name"], first["properties"]["rank"], len(rest)) == (EVIL, 1, 2)


def test_one_vehicle_without_coordinates_exports_what_it_can(tmp_path):
    model = model_of([trip("A B C D")])
    written = write_export(model, summarise_factors(model), "one", tmp_path)
    assert {path.stem for path in written} == {"report", "factors", "sequences", "time_bins", "trip_mixes"}
    assert "too few vehicles" in (tmp_path / "report.html").read_text("utf-8")


def test_a_failed_export_leaves_the_earlier_one_whole(scene, factors, out, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    before = {path: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr(export, "write_csv", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_export(scene.model, factors, "another title", out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
