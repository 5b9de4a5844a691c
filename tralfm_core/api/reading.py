"""`read`: files or a DataFrame to cleaned trips."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from pathlib import Path

import pandas as pd

from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns, DateOrder, ImportOptions, ImportReport, TimesAre

FilePath = str | os.PathLike[str]
Source = FilePath | Sequence[FilePath] | pd.DataFrame


@dataclass(frozen=True, eq=False)
class Data:
    """Cleaned trips, ready for `fit`. The `report` says what was assumed, and where every record went."""

    report: ImportReport
    _dataset: Dataset = field(repr=False)

    def __repr__(self) -> str:
        dataset = self._dataset
        return (
            f"<Data: {len(dataset.trajectories):,} trips, {dataset.vehicle_count:,} vehicles, "
            f"{len(dataset.locations):,} locations, {dataset.timezone}>"
        )


def read(
    source: Source,
    *,
    locations: FilePath | pd.DataFrame | None = None,
    places: FilePath | pd.DataFrame | None = None,
    streets: FilePath | None = None,
    fetch_streets: bool = False,
    columns: Mapping[str, str] | None = None,
    timezone: str | None = None,
    cell_size_m: float = ImportOptions.cell_size_m,
    gap_minutes: float = ImportOptions.gap_minutes,
    date_order: DateOrder | None = None,
    placeholders: Sequence[str] = (),
    swap_coordinates: bool = False,
    gcj02: bool = False,
    keep_unoccupied: bool = False,
    encoding: str | None = None,
    sample_trips: int | None = None,
    times_are: TimesAre | None = None,
    date: str | date | None = None,
    crs: str | int | None = None,
    fill_down: bool | None = None,
) -> Data:
    """Read files, folders, archives or a DataFrame, as `tralfm import` does.

    `columns` names the columns that should not be guessed, such as `{"object": "plate"}`.
    `places` holds your own zones (GeoJSON) or named points, to name routes and factors by.
    `streets` is an OpenStreetMap or GeoJSON file; `fetch_streets` sends the data's box to Overpass for them.
    """
    from tralfm_core.ingest import read_dataset
    from tralfm_core.places.own_places import read_places, with_names
    from tralfm_core.places.streets.adding import check_streets, with_streets

    roles = [role.name for role in fields(Columns)]
    for role in columns or ():
        if role not in roles:
            raise TralfmError(f'A column cannot have the role "{role}". The roles are {", ".join(roles)}.')
    options = ImportOptions(
        columns=Columns(**(columns or {})),
        timezone=timezone,
        cell_size_m=cell_size_m,
        gap_minutes=gap_minutes,
        date_order=date_order,
        placeholders=(placeholders,) if isinstance(placeholders, str) else tuple(placeholders),
        swap_coordinates=swap_coordinates,
        gcj02=gcj02,
        keep_unoccupied=keep_unoccupied,
        encoding=encoding,
        sample_trips=sample_trips,
        times_are=times_are,
        date=None if date is None else str(date),
        crs=None if crs is None else str(crs),
        fill_down=fill_down,
    )
    table = None if locations is None else _path_or_frame(locations)
    street_file = None if streets is None else Path(streets).expanduser()
    check_streets(street_file, fetch_streets)
    own_places = None if places is None else read_places(_path_or_frame(places), options)
    dataset, report = read_dataset(readable(source), options, locations=table)
    if street_file or fetch_streets:
        dataset, report = with_streets(dataset, report, street_file)
    dataset, report = with_names(dataset, report, own_places)
    for warning in report.warnings:
        warnings.warn(warning, stacklevel=2)
    return Data(report, dataset)


def _path_or_frame(source: FilePath | pd.DataFrame) -> Path | pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else Path(source).expanduser()


def readable(source: Source) -> list[Path] | pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    return [
        Path(each).expanduser() for each in ([source] if isinstance(source, str | os.PathLike) else source)
    ]
