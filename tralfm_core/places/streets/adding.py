"""Giving a dataset its streets, with an account of what matched."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import ImportReport
from tralfm_core.ingest.import_log import Reason
from tralfm_core.ingest.trips.cutting import MIN_LOCATIONS, changes
from tralfm_core.places.streets.files import read_ways, street_format
from tralfm_core.places.streets.geometry import StreetGeometry
from tralfm_core.places.streets.locating import locate
from tralfm_core.places.streets.matching import NO_ENGINE, choose_reach_m, has_engine
from tralfm_core.places.streets.network import build_streets
from tralfm_core.places.streets.overpass import fetch_streets
from tralfm_core.places.streets.routing import Router
from tralfm_core.places.streets.ways import Area
from tralfm_core.progress import Progress, portion, silent


def check_streets(file: Path | None, fetch: bool) -> None:
    """Finds the faults that need not wait until the records are read."""
    if file and fetch:
        raise TralfmError("Give either a file of streets (--streets) or --fetch-streets, not both.")
    if file:
        street_format(file)


def with_streets(
    dataset: Dataset, report: ImportReport, file: Path | None, progress: Progress = silent
) -> tuple[Dataset, ImportReport]:
    """With no file, they are fetched from Overpass. GPS trips are matched to them; no trip is lost."""
    if dataset.streets is not None:
        raise TralfmError("That dataset has its streets already. For others, import its files again.")
    area, reading = Area.of(dataset), portion(progress, 0, 0.15)
    if file:
        ways = read_ways(file, area, reading)
    else:
        with tempfile.TemporaryDirectory(prefix="tralfm-") as folder:
            fetched = Path(folder, "Overpass's answer")
            fetch_streets(area, fetched, portion(reading, 0, 0.5))
            ways = read_ways(fetched, area, portion(reading, 0.5, 1))
    streets = build_streets(ways, dataset.locations.cell_size_m)
    geometry, points = StreetGeometry(streets), dataset.trajectories.points
    source = file.name if file else "fetched from Overpass"
    used = f"{source}: {geometry.lengths_m.sum() / 1000:,.0f} km in the area of the data"
    report = replace(report, assumed=report.assumed | {"Streets": used})
    if dataset.locations.cell_size_m is None:
        return replace(dataset, streets=streets), _with_cameras(report, Router(geometry, dataset.locations))
    if points is None or not has_engine():
        why = NO_ENGINE if points else "This dataset has kept no GPS points: import its files again."
        warning = f"The streets are only drawn, and the locations are cells. {why}"
        return replace(dataset, streets=streets), replace(report, warnings=(*report.warnings, warning))
    streets = replace(streets, reach_m=choose_reach_m(geometry, points))
    return _matched(replace(dataset, streets=streets), report, portion(progress, 0.15, 1))


def _with_cameras(report: ImportReport, router: Router) -> ImportReport:
    on, off = int(router.on_street.sum()), int((~router.on_street).sum())
    note = (
        f"{on:,} of the {on + off:,} locations lie on a street. Routes between those follow the likely way."
    )
    counts = {"locations_on_streets": on, "locations_off_streets": off}
    return replace(report, streets=counts, notes=(*report.notes, note))


def _matched(dataset: Dataset, report: ImportReport, progress: Progress) -> tuple[Dataset, ImportReport]:
    assert dataset.trajectories.points and dataset.streets
    located = locate(dataset.trajectories.points, dataset, MIN_LOCATIONS, progress)
    is_cell, trips = located.locations.is_cell, len(located.whole)
    on_cells = int(np.logical_and.reduceat(is_cell[located.codes], located.starts[:-1]).sum())
    whole = int(located.whole.sum())
    partly = trips - whole - on_cells
    counts = {
        "trips_matched_whole": whole,
        "trips_matched_partly": partly,
        "trips_on_cells": on_cells,
        "stretches": int((~is_cell).sum()),
        "cells": int(is_cell.sum()),
    }
    note = (
        f"{whole:,} trips ({whole / trips:.0%}) were matched to the streets whole, {partly:,} in part and "
        f"{on_cells:,} not at all. What lies off the streets or did not match stays on cells: the locations "
        f"are {counts['stretches']:,} stretches of street and {counts['cells']:,} cells. Two GPS points are "
        f"joined by a way of up to {dataset.streets.reach_m:,.0f} m."
    )
    doubt = (
        f"{on_cells / trips:.0%} of the trips could not be matched to the streets. Check that the streets "
        "cover the data, and that the two line up: coordinates from China may need --gcj02."
    )
    # A record is kept if a location begins at it, and that has changed.
    kept = int(changes(np.repeat(np.arange(trips), np.diff(located.starts)), located.arrivals).sum())
    repeats = report.dropped.get(Reason.REPEAT, 0) + report.records_kept - kept
    return located.as_trips_of(dataset, dataset), replace(
        report,
        records_kept=kept,
        dropped=report.dropped
        | ({Reason.REPEAT.value: repeats} if repeats or Reason.REPEAT in report.dropped else {}),
        streets=counts,
        notes=(*report.notes, note),
        warnings=(*report.warnings, *[doubt] * (2 * on_cells > trips)),
    )
