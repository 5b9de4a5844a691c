"""The track points of a GPX file. Waypoints and planned routes are not movements, and are left out."""

from xml.etree import ElementTree

import pyarrow as pa

from tralfm_core.errors import TralfmError
from tralfm_core.ingest.formats.files import File
from tralfm_core.ingest.formats.table import NotATable, Table
from tralfm_core.ingest.formats.typed_tables import ArrowTable


def gpx_table(file: File) -> Table:
    """Several tracks are trips, and their names are vehicles if they differ. Else the file is the vehicle."""
    names: list[str] = []
    points = []
    try:
        with file.open() as stream:
            for _, element in ElementTree.iterparse(stream):
                tag = element.tag.rpartition("}")[2]
                if tag == "trkpt":
                    place = element.get("lon", ""), element.get("lat", "")
                    points.append((len(names), element.findtext("{*}time", ""), *place))
                    element.clear()
                elif tag == "trk":
                    names.append(element.findtext("{*}name", "").strip() or f"track {len(names) + 1}")
                    element.clear()
    except (ElementTree.ParseError, ValueError, LookupError) as error:  # the last two for its encoding
        raise TralfmError(f"{file.label} is a damaged GPX file ({error}). Export it again.") from None
    if not points or points[-1][0] == len(names):
        raise NotATable("It is a GPX file without tracks.")
    tracks, times, lon, lat = map(pa.array, zip(*points, strict=True))
    columns = {"time": times, "longitude": lon, "latitude": lat}
    if tracks[0] != tracks[-1]:
        columns["track number"] = pa.array(range(1, len(names) + 1)).take(tracks)
        if len(set(names)) > 1:
            columns["vehicle (track name)"] = pa.array(names).take(tracks)
    batch = pa.record_batch(columns)
    table = ArrowTable(file, list(columns), lambda: iter([batch]))
    table.utc_by = "GPX"
    return table
