"""Fetching an area's streets from OpenStreetMap's Overpass service, which happens only when a user asks.

The public service is shared, and asks for few and modest requests from a program that names itself. So one
fetch is one request, for a city at most, and a refusal is never retried.
"""

import gzip
import http.client
import math
import os
import urllib.error
import urllib.parse
import urllib.request
import zlib
from pathlib import Path
from typing import IO

from tralfm_core.errors import TralfmError
from tralfm_core.places.streets.ways import ROAD_CLASSES, Area
from tralfm_core.progress import Progress, silent

ADDRESS_VARIABLE = "TRALFM_OVERPASS_URL"
PUBLIC_ADDRESS = "https://overpass-api.de/api/interpreter"
MOST_SQUARE_KM = 3000
_USER_AGENT = "TraLFM (traffic pattern dashboard; one request, at a user's wish)"
_QUERY_TIMEOUT_S = 180
_MOST_BYTES, _BLOCK_BYTES = 500 * 10**6, 1 << 20
_EXTRACT = "download an extract (.osm.pbf) of the area and give that as the streets"


def overpass_address() -> str:
    return os.environ.get(ADDRESS_VARIABLE) or PUBLIC_ADDRESS


def overpass_query(area: Area) -> str:
    """All that is sent. The box is rounded outwards to about a kilometre."""
    if area.square_km > MOST_SQUARE_KM:
        raise TralfmError(
            f"The data covers {area.square_km:,.0f} km², and no more than {MOST_SQUARE_KM:,} km² are asked "
            f"of Overpass, which is a shared service. Instead, {_EXTRACT}."
        )
    south, west, north, east = area.bounds
    box = [math.floor(100 * south), math.floor(100 * west), math.ceil(100 * north), math.ceil(100 * east)]
    return (
        f'[out:xml][timeout:{_QUERY_TIMEOUT_S}];way["highway"~"^({"|".join(ROAD_CLASSES)})$"]'
        f"({','.join(f'{each / 100:.2f}' for each in box)});out body qt;>;out skel qt;"
    )


def fetch_streets(area: Area, target: Path, progress: Progress = silent) -> None:
    """Saves the answer, which is OpenStreetMap XML, as `target`."""
    address, query = overpass_address(), overpass_query(area)
    if not address.startswith(("https://", "http://")):
        raise TralfmError(f"{ADDRESS_VARIABLE} must be a web address, such as {PUBLIC_ADDRESS}.")
    headers = {"User-Agent": _USER_AGENT, "Accept-Encoding": "gzip"}
    progress("Asking Overpass for the streets", 0)
    try:
        request = urllib.request.Request(address, urllib.parse.urlencode({"data": query}).encode(), headers)
        with (
            urllib.request.urlopen(request, timeout=_QUERY_TIMEOUT_S + 30) as answer,
            target.open("wb") as file,
        ):
            zipped = answer.headers.get("Content-Encoding") == "gzip"
            _save(gzip.GzipFile(fileobj=answer) if zipped else answer, file, progress)
    except (OSError, ValueError, EOFError, zlib.error, http.client.HTTPException) as error:
        busy = isinstance(error, urllib.error.HTTPError) and error.code in (429, 504)
        raise TralfmError(
            f"The streets could not be fetched from Overpass ({'it is busy' if busy else error}). "
            f"Try again in a few minutes, or {_EXTRACT}."
        ) from None


def _save(answer: gzip.GzipFile, file: IO[bytes], progress: Progress) -> None:
    tail = b""
    while block := answer.read(_BLOCK_BYTES):
        file.write(block)
        if file.tell() > _MOST_BYTES:
            raise ValueError(f"its answer is over {_MOST_BYTES // 10**6} MB")
        progress(f"Fetching the streets: {file.tell() / 1e6:,.0f} MB", 0.5)
        tail = (tail + block)[-2000:]
    if b"<remark>" in tail:  # how it reports running out of time or memory, after a part of the answer
        raise ValueError("it gave up before the end")
    if not tail.rstrip().endswith(b"</osm>"):
        raise ValueError("its answer is not whole")
