"""`tralfm import`, `sample`, `fetch-porto` and `show`."""

import glob
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from tralfm_core.cli.console import say, say_json, say_table, tell
from tralfm_core.cli.options import AsJson, StoredDataset, switch
from tralfm_core.cli.progress_bar import progress_bar
from tralfm_core.ingest import (
    DATE_ORDERS,
    NO_COLUMN,
    Columns,
    DateOrder,
    ImportOptions,
    ImportReport,
    TimesAre,
)
from tralfm_core.workspace import SAMPLES, DatasetInfo, Workspace
from tralfm_core.workspace.importing import PORTO_NAME, import_files, import_porto, import_sample
from tralfm_core.workspace.samples import DEMO_SAMPLE, find_sample

_UNTIDY = "For untidy files"
_COLUMNS = f'Columns: a name, or "{NO_COLUMN}". Those left out are guessed'


def _column(description: str) -> Any:
    return typer.Option(metavar="NAME", help=description, rich_help_panel=_COLUMNS)


_CellSize = Annotated[
    float, typer.Option(metavar="METRES", help="The side of the cells that GPS points fall into.")
]
_SampleTrips = Annotated[
    int | None, typer.Option(metavar="N", help="Keep a random N trips (Porto layout only).")
]
_OptionalName = Annotated[str | None, typer.Option(metavar="DATASET", help="The new dataset's name.")]


def import_data(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Files, folders or archives.")],
    name: Annotated[str, typer.Option(metavar="DATASET", help="The new dataset's name.")],
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The city's zone, such as Europe/Lisbon.")
    ] = None,
    locations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of the locations' coordinates and names.")
    ] = None,
    places: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Your own zones (GeoJSON) or named points, to name things by."),
    ] = None,
    streets: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="OpenStreetMap (.osm.pbf, .osm) or GeoJSON lines, to put routes on."
        ),
    ] = None,
    fetch_streets: Annotated[
        bool, switch("--fetch-streets", "Fetch them from Overpass, which is sent the box round the data.")
    ] = False,
    cell_size: _CellSize = ImportOptions.cell_size_m,
    gap_minutes: Annotated[
        float, typer.Option(metavar="N", help="A gap this long ends a trip.")
    ] = ImportOptions.gap_minutes,
    pseudonymise: Annotated[
        bool, switch("--pseudonymise", "Store keyed pseudonyms in place of vehicle ids.")
    ] = False,
    keep_unoccupied: Annotated[
        bool, switch("--keep-unoccupied", "Keep the trips of empty taxis too.")
    ] = False,
    sample_trips: _SampleTrips = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help=f"{', '.join(DATE_ORDERS)}.", rich_help_panel=_UNTIDY)
    ] = None,
    times_are: Annotated[
        str | None,
        typer.Option(
            metavar="utc|local", help="The clock of times that have no offset.", rich_help_panel=_UNTIDY
        ),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(
            metavar="YYYY-MM-DD", help="The date, for a file with times of day only.", rich_help_panel=_UNTIDY
        ),
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(metavar="EPSG:N", help="The system of projected coordinates.", rich_help_panel=_UNTIDY),
    ] = None,
    fill_down: Annotated[
        bool | None,
        typer.Option(
            "--fill-down/--no-fill-down",
            help="Whether a blank id repeats the one above.",
            show_default=False,
            rich_help_panel=_UNTIDY,
        ),
    ] = None,
    placeholder: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT", help="A value that means unknown. Repeat for more.", rich_help_panel=_UNTIDY
        ),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as gb18030 or cp1252.", rich_help_panel=_UNTIDY)
    ] = None,
    swap_coordinates: Annotated[
        bool, switch("--swap-coordinates", "Exchange longitude and latitude.", _UNTIDY)
    ] = False,
    gcj02: Annotated[
        bool, switch("--gcj02", "Coordinates are GCJ-02, as is common in China.", _UNTIDY)
    ] = False,
    object_column: Annotated[str | None, _column("The vehicle. With none, each file is one vehicle.")] = None,
    location_column: Annotated[str | None, _column("The camera or the like. With none, the file.")] = None,
    time_column: Annotated[str | None, _column("The time.")] = None,
    date_column: Annotated[str | None, _column("The date, where it is apart from the time of day.")] = None,
    trip_column: Annotated[str | None, _column("The trip id.")] = None,
    lon_column: Annotated[str | None, _column("The longitude.")] = None,
    lat_column: Annotated[str | None, _column("The latitude.")] = None,
    occupancy_column: Annotated[str | None, _column("Whether the taxi has a passenger.")] = None,
    polyline_column: Annotated[str | None, _column("The points of a trip, as in Porto's, or as WKT.")] = None,
    name_column: Annotated[str | None, _column("The location's name.")] = None,
    path_column: Annotated[str | None, _column("A trip's locations, packed in one cell.")] = None,
    end_time_column: Annotated[str | None, _column("When a polyline or a WKT line ends.")] = None,
    as_json: AsJson = False,
) -> None:
    columns = Columns(
        object=object_column,
        location=location_column,
        time=time_column,
        date=date_column,
        trip=trip_column,
        lon=lon_column,
        lat=lat_column,
        occupancy=occupancy_column,
        polyline=polyline_column,
        name=name_column,
        path=path_column,
        end_time=end_time_column,
    )
    options = ImportOptions(
        columns=columns,
        timezone=timezone,
        cell_size_m=cell_size,
        gap_minutes=gap_minutes,
        date_order=cast(DateOrder | None, date_order),
        placeholders=tuple(placeholder or ()),
        swap_coordinates=swap_coordinates,
        gcj02=gcj02,
        keep_unoccupied=keep_unoccupied,
        encoding=encoding,
        sample_trips=sample_trips,
        times_are=cast(TimesAre | None, times_are),
        date=date,
        crs=crs,
        fill_down=fill_down,
    )
    workspace, paths = Workspace(), [path for file in files for path in _matches(file)]
    with progress_bar() as progress:
        info = import_files(
            workspace,
            paths,
            name,
            options,
            locations=locations,
            places=places,
            streets=streets,
            fetch_streets=fetch_streets,
            pseudonymise=pseudonymise,
            progress=progress,
        )
    _show(workspace, info, as_json)


def import_sample_city(
    kind: Annotated[str, typer.Argument(help=f"Which data: {' or '.join(SAMPLES)}.")] = DEMO_SAMPLE,
    name: _OptionalName = None,
    as_json: AsJson = False,
) -> None:
    workspace = Workspace()
    with progress_bar() as progress:
        info = import_sample(workspace, kind, name or find_sample(kind).name, progress=progress)
    _show(workspace, info, as_json)


def fetch_porto(
    name: Annotated[str, typer.Option(metavar="DATASET", help="The new dataset's name.")] = PORTO_NAME,
    sample_trips: _SampleTrips = None,
    cell_size: _CellSize = ImportOptions.cell_size_m,
    url: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A mirror of the archive.")] = None,
    as_json: AsJson = False,
) -> None:
    """The download is about 530 MB, and is not kept."""
    workspace, options = Workspace(), ImportOptions(cell_size_m=cell_size, sample_trips=sample_trips)
    with progress_bar() as progress:
        info = import_porto(workspace, name, options, url=url, progress=progress)
    _show(workspace, info, as_json)


def show_dataset(
    dataset: StoredDataset,
    as_json: AsJson = False,
) -> None:
    workspace = Workspace()
    _show(workspace, workspace.datasets.get(workspace.datasets.id_of(dataset)), as_json, with_examples=True)


def _matches(file: Path) -> list[Path]:
    """Windows shells leave wildcards to the program."""
    found = [] if glob.glob(glob.escape(str(file))) else sorted(glob.glob(str(file)))  # noqa: PTH207
    return [Path(each) for each in found] or [file]


def _show(workspace: Workspace, info: DatasetInfo, as_json: bool, with_examples: bool = False) -> None:
    report, statistics = workspace.datasets.report(info.id), workspace.datasets.statistics(info.id)
    if as_json:
        say_json(
            {
                "name": info.name,
                "records_read": report.records_read,
                "dropped": report.dropped,
                "records_kept": report.records_kept,
                "objects": statistics.objects,
                "locations": statistics.locations,
                "trajectories": statistics.trajectories,
                "timezone": info.timezone,
                "first_time": statistics.first_time,
                "last_time": statistics.last_time,
                "assumed": report.assumed,
                "examples": report.examples,
                "skipped_files": report.skipped_files,
                "warnings": report.warnings,
                "notes": report.notes,
                "streets": report.streets,
                "simulated": info.simulated,
                "credit": info.credit,
            }
        )
    else:
        vehicles = f"by {statistics.objects:,} vehicles" if statistics.objects else "without vehicle ids"
        say(
            f'Dataset "{info.name}"{" (simulated)" * info.simulated}: {statistics.trajectories:,} trips '
            f"{vehicles} through {statistics.locations:,} locations"
        )
        say(f"From {statistics.first_time} to {statistics.last_time}")
        if info.credit:
            say(f"Data: {info.credit}")
        _say_report(report, with_examples)
    for warning in report.warnings:
        tell(f"Warning: {warning}")


def _say_report(report: ImportReport, with_examples: bool) -> None:
    counts = {"read": report.records_read, "kept": report.records_kept}
    counts |= {f"dropped: {reason}": count for reason, count in report.dropped.items()}
    sections: dict[str, list[Any]] = {
        "Assumed": list(report.assumed.items()),
        "Records": [
            (what, f"{count:,}", f"{count / report.records_read:.1%}") for what, count in counts.items()
        ],
        "Files skipped": list(report.skipped_files.items()),
        "Notes": [(note,) for note in report.notes],
    }
    for title, rows in sections.items():
        if rows:
            say(f"\n{title}")
            say_table(rows, indent=2)
    if with_examples:
        for reason, examples in report.examples.items():
            header = list(dict.fromkeys(column for row in examples for column in row))
            say(f"\nExamples: {reason}")
            say_table(([row.get(column, "") for column in header] for row in examples), header, indent=2)
    elif report.dropped:
        say("\n`tralfm show` with the dataset's name gives examples of the dropped rows.")
