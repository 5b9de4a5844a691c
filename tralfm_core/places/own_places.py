"""The user's own zones and named points, from GeoJSON or from a table."""

import json
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from shapely.errors import ShapelyError

from tralfm_core.dataset import Dataset, Places
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import MAX_UPLOAD_MB, Columns, ImportOptions, ImportReport
from tralfm_core.ingest.columns.guessing import Guesser
from tralfm_core.ingest.formats.files import File, FileFinder, read_whole
from tralfm_core.ingest.formats.table import Table
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.opening import open_tables
from tralfm_core.ingest.values.coordinates import find_coordinate_system, possible
from tralfm_core.ingest.values.parsing import read_numbers
from tralfm_core.ingest.values.vocabulary import name_score
from tralfm_core.places.naming import describe, named_dataset

_REMEDY = (
    "Give GeoJSON with named polygons or points, or a table with a name, a longitude and a latitude in each "
    "row (--places), or leave it out."
)
_MARGIN_DEGREES = 0.05  # around the data. Places farther out name nothing, so they are not kept
_KEPT_TYPES = (shapely.GeometryType.POINT, shapely.GeometryType.POLYGON)
_LONGEST_NAME = 80


@dataclass(frozen=True, eq=False)
class PlacesFile:
    """Points and single polygons. A place of several parts has a row for each."""

    label: str  # the file, and where its names were found
    names: np.ndarray
    shapes: np.ndarray  # of shapely geometries
    left_out: int  # rows or features without a name, or without a usable point or polygon


def read_places(source: Path | pd.DataFrame, options: ImportOptions) -> PlacesFile:
    label = "The DataFrame" if isinstance(source, pd.DataFrame) else source.name
    try:
        columns, shapes = _read(source, options)
        column = _name_column(columns[~shapely.is_missing(shapes)])
    except TralfmError as error:
        raise TralfmError(f"{label} cannot be used for place names. {_cause(error)} {_REMEDY}") from None
    names = np.array([" ".join(name.split())[:_LONGEST_NAME] for name in columns[column]], object)
    usable = (names != "") & ~shapely.is_missing(shapes)
    parts, rows = shapely.get_parts(shapes[usable], return_index=True)
    return PlacesFile(f"{label} (name: {column})", names[usable][rows], parts, int((~usable).sum()))


def with_names(
    dataset: Dataset, report: ImportReport, file: PlacesFile | None
) -> tuple[Dataset, ImportReport]:
    """The last step of an import: the locations get their names."""
    if file is not None:
        dataset, report = _with_places(dataset, report, file)
    return named_dataset(dataset), report


def _with_places(dataset: Dataset, report: ImportReport, file: PlacesFile) -> tuple[Dataset, ImportReport]:
    """The dataset with those of the places that lie among its locations, and the report saying so."""
    points = dataset.locations.points[dataset.locations.placed]
    if not len(points):
        warning = f"{file.label} was not used: the locations have no coordinates. A location table adds them."
        return dataset, replace(report, warnings=(*report.warnings, warning))
    around = shapely.box(*points.min(axis=0) - _MARGIN_DEGREES, *points.max(axis=0) + _MARGIN_DEGREES)
    near = shapely.intersects(around, file.shapes)
    placed = replace(dataset, places=Places(file.names[near], shapely.to_wkb(file.shapes[near])))
    named = int(np.isin(describe(placed, points).kinds, ("zone", "point")).sum())
    if not named:
        there, here = np.median(shapely.get_coordinates(file.shapes), axis=0), np.median(points, axis=0)
        warning = (
            f"{file.label} was not used: its places lie around longitude {there[0]:.2f}, latitude "
            f"{there[1]:.2f}, and name no location of the data, around {here[0]:.2f}, {here[1]:.2f}. "
            "Check that it is of this city, with longitude and latitude the right way round."
        )
        return dataset, replace(report, warnings=(*report.warnings, warning))
    used = f"{file.label}, which names the surroundings of {named:,} of the {len(points):,} locations"
    notes = [f"{file.left_out:,} places lack a name, a point or a polygon, and were left out."]
    return placed, replace(
        report, assumed=report.assumed | {"Places": used}, notes=(*report.notes, *notes * bool(file.left_out))
    )


def _read(source: Path | pd.DataFrame, options: ImportOptions) -> tuple[pd.DataFrame, np.ndarray]:
    """Each row's text, and its shape or None."""
    log = ImportLog()
    with ExitStack() as stack:
        finder = FileFinder(stack, log)
        files = [] if isinstance(source, pd.DataFrame) else finder.find([source])
        if len(files) == 1 and (features := _features(files[0])) is not None:
            return _from_features(features)
        given = source if isinstance(source, pd.DataFrame) else [source]
        return _from_table(open_tables(given, finder, ImportOptions(), log)[0][0], options)


def _features(file: File) -> list[Any] | None:
    """None unless the file is GeoJSON."""
    with file.open() as stream:
        if not stream.read(256).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
            return None
    try:
        content = json.load(read_whole(file, MAX_UPLOAD_MB))
    except (ValueError, RecursionError):
        raise TralfmError("It is not valid JSON in UTF-8, and may be cut short.") from None
    features = content.get("features", [content])
    return [each for each in features if isinstance(each, dict)] if isinstance(features, list) else []


def _from_features(features: list[dict[str, Any]]) -> tuple[pd.DataFrame, np.ndarray]:
    shapes = np.array([_shape(each.get("geometry")) for each in features], object)
    if shapely.is_missing(shapes).all():
        raise TralfmError("It holds no polygons or points. Lines belong with the streets (--streets).")
    corners = shapely.get_coordinates(shapes)
    if (np.abs(corners) > [180, 90]).any():
        x, y = corners[(np.abs(corners) > [180, 90]).any(axis=1)][0]
        raise TralfmError(
            f"Coordinates such as {x:.1f}, {y:.1f} are not longitude and latitude: export it as EPSG:4326."
        )
    rows = []
    for feature in features:
        properties = feature.get("properties")
        known = {"id": feature.get("id")} | (properties if isinstance(properties, dict) else {})
        rows.append({key: str(value) for key, value in known.items() if isinstance(value, str | int | float)})
    return pd.DataFrame(rows, dtype=object).fillna(""), shapes


def _shape(geometry: Any) -> Any:
    """Its points and polygons, with crossed outlines mended, or None."""
    try:
        whole = shapely.geometry.shape(geometry)
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.force_2d(whole))))
    except (ShapelyError, AttributeError, LookupError, TypeError, ValueError):
        return None
    parts = parts[
        np.isin(shapely.get_type_id(parts), _KEPT_TYPES) & np.isfinite(shapely.bounds(parts)).all(axis=1)
    ]
    return shapely.geometrycollections(parts) if len(parts) else None


def _from_table(table: Table, options: ImportOptions) -> tuple[pd.DataFrame, np.ndarray]:
    rows, guesser = pa.concat_tables(table.batches(ImportLog())), Guesser(table.head, Columns())
    guesser.coordinates()
    lon, lat = guesser.roles.get("lon"), guesser.roles.get("lat")
    if not (lon and lat):
        raise TralfmError(
            f"It has no longitude and latitude. The columns are: {', '.join(table.names[:30])}."
        )
    x, y = read_numbers(rows[lon]), read_numbers(rows[lat])
    x, y = find_coordinate_system(x, y, replace(options, swap_coordinates=False), ImportLog()).to_wgs84(x, y)
    if not possible(x, y).any():
        raise TralfmError("None of its coordinates can be read.")
    shapes = shapely.points(np.nan_to_num(x), np.nan_to_num(y))
    shapes[~possible(x, y)] = None
    return rows.drop_columns([lon, lat]).to_pandas(), shapes


def _name_column(columns: pd.DataFrame) -> str:
    """Words beat numbers. Then one headed as a name wins, and then the one that tells most places apart."""

    def merit(name: str) -> tuple[bool, bool, bool, float, int]:
        cells = columns[name][columns[name].str.strip() != ""]
        varied, worded = 2 * cells.nunique() > len(columns), cells.str.contains(r"[^\d\s.,+-]").mean() > 0.5
        score = name_score(name, "name")
        return bool(len(cells)), bool(worded), varied or score > 2, score, cells.nunique()

    best = max(columns, key=lambda name: merit(str(name)), default=None)
    if best is None or not merit(str(best))[0]:
        raise TralfmError("Its places have no names.")
    return str(best)


def _cause(error: TralfmError) -> str:
    """Without the advice that is meant for a file of records."""
    return str(getattr(error, "causes", error))
