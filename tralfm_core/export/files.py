"""The files of an export, for a folder or for download one by one."""

import json
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.analysis.vehicles.grouping import Grouping, usual_grouping
from tralfm_core.export import tables
from tralfm_core.export.report import report_html
from tralfm_core.export.spreadsheet import write_csv
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.model import FactorModel

Writer = Callable[[BinaryIO], object]
REPORT_FILE = "report.html"


def export_writers(
    scene: Scene, factors: Sequence[FactorSummary], title: str, grouping: Grouping | None
) -> dict[str, Writer]:
    """By file name. Only trip_mixes.csv and vehicles.csv hold object ids."""
    model = scene.model

    def as_csv(parts: Callable[[], Iterable[pd.DataFrame]]) -> Writer:
        return lambda file: write_csv(file, parts())

    writers: dict[str, Writer] = {
        REPORT_FILE: lambda file: file.write(report_html(scene, factors, title, grouping).encode()),
        "factors.csv": as_csv(lambda: [tables.factors_table(factors)]),
        "sequences.csv": as_csv(lambda: tables.sequence_tables(model, factors)),
        "time_bins.csv": as_csv(lambda: tables.time_tables(model, factors)),
        "trip_mixes.csv": as_csv(lambda: tables.trip_mix_tables(model)),
    }
    if grouping:
        writers["clusters.csv"] = as_csv(lambda: [tables.clusters_table(grouping)])
        writers["vehicles.csv"] = as_csv(lambda: [tables.members_table(model, grouping)])
    if model.dataset.locations.placed.any():
        writers["routes.geojson"] = lambda file: file.write(
            json.dumps(tables.routes_geojson(model, factors), ensure_ascii=False).encode()
        )
    return writers


def write_export(
    model: FactorModel,
    factors: Sequence[FactorSummary],
    title: str,
    out: Path,
    check: Callable[[list[Path]], None] | None = None,
) -> list[Path]:
    """No file in `out` is touched until all are whole. `check` may refuse their paths, by raising."""
    scene = Scene(model)
    writers = export_writers(scene, factors, title, usual_grouping(model, scene.default_routes))
    if check:
        check([out / name for name in writers])
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".export-", dir=out) as drafts:
        for name, write in writers.items():
            with Path(drafts, name).open("wb") as file:
                write(file)
        return [Path(drafts, name).replace(out / name) for name in writers]
