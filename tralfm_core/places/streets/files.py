"""A file of streets, told by its content and not by its name."""

import bz2
import gzip
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tralfm_core.errors import TralfmError
from tralfm_core.machine import require_memory
from tralfm_core.places.streets.ways import Area, Ways
from tralfm_core.progress import Progress, silent

_REMEDY = "Give an OpenStreetMap extract (.osm.pbf or .osm) or GeoJSON lines."
_COMPRESSIONS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": (".gz", gzip.open),
    b"BZ": (".bz2", bz2.open),
}
_USUAL_COMPRESSION = 6


def street_format(path: Path) -> tuple[str, Callable[..., Any]]:
    """ "geojson" or osmium's name for the format, and the function that opens the file."""
    try:
        with path.open("rb") as file:
            suffix, opener = _COMPRESSIONS.get(file.read(2), ("", open))
        with opener(path, "rb") as file:
            head = file.read(4096)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or "it is cut short or garbled"
        raise TralfmError(f"Cannot open the streets {path.name}: {cause}. {_REMEDY}") from None
    text = head.translate(None, b"\0").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if b"OSMHeader" in head[:32] and not suffix:
        return "pbf", opener
    if text.startswith(b"<") and b"<osm" in text:
        return "osm" + suffix, opener
    if text.startswith(b"{"):
        return "geojson", opener
    raise TralfmError(f"{path.name} is not a file of streets. {_REMEDY}")


def read_ways(path: Path, area: Area, progress: Progress = silent) -> Ways:
    """Those that touch the area: at least one."""
    from tralfm_core.places.streets.geojson import read_geojson
    from tralfm_core.places.streets.osm import read_osm

    file_format, opener = street_format(path)
    progress("Reading the streets", 0)
    try:
        if file_format == "geojson":
            text_bytes = path.stat().st_size * (1 if opener is open else _USUAL_COMPRESSION)
            require_memory(f"Reading {path.name}", 3 * text_bytes, "Give the streets as .osm.pbf instead.")
            with opener(path, "rb") as file:
                ways = read_geojson(file, area)
        else:
            ways = read_osm(path, file_format, area, progress)
    except TralfmError:
        raise
    except (RuntimeError, ValueError, TypeError, OSError, EOFError, zlib.error) as error:
        raise TralfmError(f"The streets {path.name} cannot be read: {error}. {_REMEDY}") from None
    if not ways.lines:
        raise TralfmError(
            f"{path.name} has no drivable street where the data lies ({area}). "
            "Give an extract that covers this area, or leave the streets out."
        )
    return ways
