import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.analysis.models import assigned, model_of
from tests.builders import dataset_of, trip
from tests.figures.scenes import EVIL
from tralfm_core.analysis.factors.summaries import summarise_factors
from tralfm_core.analysis.vehicles.lookup import trip_table
from tralfm_core.export import files as export
from tralfm_core.export import tables
from tralfm_core.export.files import write_export
from tralfm_core.model import ModelSettings


@pytest.fixture
def out(scene, factors, tmp_path):
    write_export(
        scene.model, [replace(factors[0], name=EVIL), replace(factors[1], name="=cmd")], EVIL, tmp_path
    )
    return tmp_path


def test_the_report_has_the_users_names_as_text_and_no_ids_or_outside_parts(out):
    report = (out / "report.html").read_text("utf-8")
    assert "&lt;img src=x" in report and "<img src=x" not in report and "=cmd" in report
    assert "Main route" in report and "Patterns (K)" in report and "are grouped by" in report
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
    members = table("vehicles").set_index("vehicle")
    assert members["cluster"].to_dict() == {f"PLATE-{n}": 1 for n in range(6)} | {
        f"'=PLATE-{n}": 2 for n in range(3)
    }
    assert members.loc[["PLATE-0", "PLATE-1", "'=PLATE-2"], "trips"].tolist() == [3, 1, 1]
    assert members.loc[["PLATE-5", "'=PLATE-0"], "factor_1"].tolist() == pytest.approx([1, 0], abs=0.05)
    assert table("clusters")["factor_1"].tolist() == pytest.approx([1, 0], abs=0.05)
    first = table("sequences").iloc[0]
    assert first[["location_1", "location_2", "location_3"]].tolist() == ["'@@=A", "B", "C"]


def test_trips_start_on_the_citys_clock(tmp_path):
    trips = trip("A B C", at="2024-03-04 08:00"), trip("A B C D", at="2024-07-01 23:30")
    model = assigned(
        dataset_of(*trips, timezone="America/New_York"),
        np.zeros(1, np.uint16),
        ModelSettings(k=1, paper=True),
    )
    write_export(model, summarise_factors(model), "zones", tmp_path)
    mixes = pd.read_csv(tmp_path / "trip_mixes.csv")
    assert mixes["start"].tolist() == ["2024-03-04 08:00:00", "2024-07-01 23:30:00"]
    assert mixes["locations"].tolist() == [3, 4]
    assert trip_table(model, 0)["start"].astype(str).tolist() == mixes["start"].tolist()


def test_parquet_keeps_the_ids_that_csv_must_guard(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_CELLS_AT_A_TIME", 3)
    ids = ["00042", "1E5", "=1", "42"]
    model = model_of([trip("007 B C", by) for by in ids[:2]], [trip("C B 007", by) for by in ids[2:]])
    write_export(model, summarise_factors(model), "ids", tmp_path, parquet=True)
    for name in ("trip_mixes", "vehicles"):
        exact, guarded = pd.read_parquet(tmp_path / f"{name}.parquet"), pd.read_csv(tmp_path / f"{name}.csv")
        assert exact["vehicle"].tolist() == sorted(ids) and list(exact) == list(guarded)
        assert guarded["vehicle"].tolist() == ["\t00042", "\t1E5", "42", "'=1"]
    assert set(pd.read_parquet(tmp_path / "sequences.parquet")["location_1"]) == {"007", "C"}


def test_files_are_made_in_the_folder_itself_and_so_take_its_permissions(
    scene, factors, tmp_path, monkeypatch
):
    folders = set()
    monkeypatch.setattr(export, "write_csv", lambda file, parts: folders.add(Path(file.name).parent))
    written = write_export(scene.model, factors, "title", tmp_path)
    assert folders == {tmp_path} and set(tmp_path.iterdir()) == set(written)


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
