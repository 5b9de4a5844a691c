"""Against a server on loopback. The public service is never contacted."""

import gzip
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs

import pytest

from tests.places.streets.town import AREA, at, drive, gps, needs_engine, osm_text, streets_driven
from tralfm_core import read
from tralfm_core.errors import TralfmError
from tralfm_core.places.streets.overpass import ADDRESS_VARIABLE, fetch_streets
from tralfm_core.places.streets.ways import Area

ANSWER = osm_text(ways_first=True).encode()
TRIP = gps(drive((30, 0), (1200, 0), (1200, 570)))


@pytest.fixture(autouse=True)
def overpass(monkeypatch):
    state = SimpleNamespace(requests=[], status=200, body=ANSWER, headers={})

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            state.requests.append(
                (self.headers, self.rfile.read(int(self.headers["Content-Length"])).decode())
            )
            self.send_response(state.status)
            for header in state.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(state.body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        monkeypatch.setenv(ADDRESS_VARIABLE, f"http://127.0.0.1:{server.server_port}/api/interpreter")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield state
        server.shutdown()


@needs_engine
def test_one_request_that_names_the_program_sends_a_rounded_box_and_nothing_of_the_records(overpass):
    overpass.body, overpass.headers = gzip.compress(ANSWER), {"Content-Encoding": "gzip"}
    data = read(TRIP, timezone="UTC", fetch_streets=True)
    assert streets_driven(data._dataset, 0) == ["High Street", "Mill Lane"]
    ((headers, body),) = overpass.requests
    (query,) = parse_qs(body)["data"]
    assert headers["User-Agent"].startswith("TraLFM")
    assert re.findall(r"[\d.]+", query) == ["180", "49.98", "9.98", "50.02", "10.04"]


def test_nothing_is_sent_unless_asked(overpass):
    read(TRIP, timezone="UTC")
    assert not overpass.requests


@pytest.mark.parametrize(
    ("status", "body", "words"),
    [
        (429, b"", "it is busy"),
        (504, b"", "it is busy"),
        (500, b"", "500"),
        (200, ANSWER[:-200], "not whole"),
        (200, ANSWER.replace(b"</osm>", b"<remark>runtime error: Query timed out</remark></osm>"), "gave up"),
    ],
    ids=range(5),
)
def test_a_refusal_or_a_part_of_an_answer_is_an_error_and_is_not_retried(
    overpass, tmp_path, status, body, words
):
    overpass.status, overpass.body = status, body
    with pytest.raises(TralfmError, match=f"{words}.*download an extract"):
        fetch_streets(AREA, tmp_path / "answer")
    assert len(overpass.requests) == 1


def test_more_than_a_city_is_not_asked_for(overpass, tmp_path):
    with pytest.raises(TralfmError, match="shared service"):
        fetch_streets(Area.around(at((0, 0), (90_000, 90_000))), tmp_path / "answer")
    assert not overpass.requests
