"""The files of an export, for a folder or for download one by one."""

import json
import secrets
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.change.tables import changes_table, days_table, roads_table
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.analysis.vehicles.grouping import Grouping, usual_grouping
from tralfm_core.export import tables
from tralfm_core.export.parquet import write_parquet
from tralfm_core.export.report import report_html
from tralfm_core.export.spreadsheet import write_csv
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.model import FactorModel

Writer = Callable[[BinaryIO], object]
REPORT_FILE = "report.html"


def export_writers(
    scene: Scene,
    factors: Sequence[FactorSummary],
    title: str,
    grouping: Grouping | None,
    *,
    records: bool = True,
    parquet: bool = False,
    comparison: Comparison | None = None,
) -> dict[str, Writer]:
    """By file name. Without `records`, the tables that hold vehicle ids are left out."""
    model = scene.model
    parts: dict[str, Callable[[], Iterable[pd.DataFrame]]] = {
        "factors": lambda: [tables.factors_table(model, factors)],
        "sequences": lambda: tables.sequence_tables(model, factors),
        "time_bins": lambda: tables.time_tables(model, factors),
    }
    if records:
        parts["trip_mixes"] = lambda: tables.trip_mix_tables(model)
    if grouping:
        parts["clusters"] = lambda: [tables.clusters_table(grouping)]
    if grouping and records:
        parts["vehicles"] = lambda: [tables.members_table(model, grouping)]
    if comparison:
        parts["changes"] = lambda: [changes_table(comparison, factors)]
        parts["road_changes"] = lambda: [roads_table(comparison.roads)]
        parts["days"] = lambda: [days_table(comparison.day_by_day, factors)]

    def writer(write: Callable[[BinaryIO, Iterable[pd.DataFrame]], None], table: str) -> Writer:
        return lambda file: write(file, parts[table]())

    writers: dict[str, Writer] = {
        REPORT_FILE: lambda file: file.write(
            report_html(scene, factors, title, grouping, comparison).encode()
        )
    }
    writers |= {f"{table}.csv": writer(write_csv, table) for table in parts}
    if parquet:
        writers |= {f"{table}.parquet": writer(write_parquet, table) for table in parts}
    if model.dataset.locations.placed.any():
        writers["routes.geojson"] = lambda file: file.write(
            json.dumps(tables.routes_geojson(scene, factors), ensure_ascii=False).encode()
        )
    return writers


def write_export(
    model: FactorModel,
    factors: Sequence[FactorSummary],
    title: str,
    out: Path,
    check: Callable[[list[Path]], None] | None = None,
    parquet: bool = False,
    comparison: Comparison | None = None,
) -> list[Path]:
    """No file in `out` is touched until all are whole. `check` may refuse their paths, by raising."""
    scene = Scene(model)
    writers = export_writers(
        scene,
        factors,
        title,
        usual_grouping(model, scene.default_routes),
        parquet=parquet,
        comparison=comparison,
    )
    if check:
        check([out / name for name in writers])
    out.mkdir(parents=True, exist_ok=True)
    # Drafts lie in `out` itself. On Windows, a file keeps the private permissions of a temporary folder.
    drafts = {name: out / f".{name}.{secrets.token_hex(4)}.draft" for name in writers}
    try:
        for name, write in writers.items():
            with drafts[name].open("wb") as file:
                write(file)
        return [draft.replace(out / name) for name, draft in drafts.items()]
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
