"""The Porto layout, and the download of the whole set from a server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pyarrow as pa
import pytest

from tests.ingest.samples import drive, porto, routes_of, trips_of, zipped
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import download_porto, read_dataset
from tralfm_core.ingest.formats import text_table
from tralfm_core.ingest.trips.polylines import read_polylines

T = 1_400_000_000
MANY = [(f"2000{number % 7}", T + 600 * number, drive(3 + number % 4)) for number in range(40)]
ARCHIVE = zipped(
    {
        "train.csv.zip": zipped({"train.csv": porto(*MANY)}),
        "Porto_taxi_data_test_partial_trajectories.csv": porto(("29999", T, drive())),
        "solution_challengeII.csv": '"TRIP_ID","TRAVEL_TIME"\n"T1",660\n"T2",900\n',
        "evaluation_script.r": "score <- function(a, b) {\n  mean(a - b)\n}\n",
    }
)


def test_points_are_fifteen_seconds_apart_and_trips_are_sorted(read):
    dataset, _ = read(porto(("2", T, drive(3)), ("1", T + 20, drive(4)), ("1", T, drive(3))))
    assert [(by, times) for by, _, times in trips_of(dataset)] == [
        ("1", [T, T + 15, T + 30]),
        ("1", [T + 20, T + 35, T + 50, T + 65]),
        ("2", [T, T + 15, T + 30]),
    ]
    assert routes_of(dataset) == [drive(3), drive(4), drive(3)]
    assert (dataset.shape, dataset.timezone) == ("porto", "Europe/Lisbon")


def test_every_point_is_accounted_for(read):
    a, b, c, d = drive(4)
    good = ("1", T, [a, a, (0, 0), b, (-7.0, 41.0), c, d])
    dataset, report = read(
        porto(
            good,
            good,
            ("2", T, []),
            ("3", T, "[[-8.6,41.1],[-8.6,4"),
            ("4", "", [a]),
            ("", T, [a, b]),
            ("5", T, [a, b]),
        )
    )
    assert trips_of(dataset)[0][2] == [T, T + 45, T + 75, T + 90]
    assert report.dropped == {
        "missing time": 1,
        "missing or unknown vehicle": 2,
        "unreadable polyline": 2,
        "zero or impossible coordinates": 1,
        "exact duplicate": 7,
        "GPS jump": 1,
        "merged repeat of a location": 1,
        "trip of under three locations": 2,
    }
    assert report.examples["GPS jump"][0]["longitude"] == "-7.000000"
    assert report.notes == ("1 trips have an empty polyline, and so no records.",)


def test_polylines_are_read_as_json_reads_them():
    rng = np.random.default_rng(0)
    lines = [rng.normal(0, 50, (size, 2)).round(size % 16).tolist() for size in range(40)]
    lines += [[[5e-05, 51.5], [-1.25e-07, 51]]]
    found = read_polylines(pa.array([json.dumps(line) for line in lines]))
    assert found.lengths.tolist() == [len(line) for line in lines]
    expected = np.array([point for line in lines for point in line])
    np.testing.assert_allclose(np.column_stack([found.x, found.y]), expected, rtol=1e-15)


@pytest.mark.parametrize(
    "text", ["[[1,2],[3]]", "[[1,2]", "[1,2]", "[[[1,2]]]", "[[1,2,3,4]]", "1,2", "[[1,2]]]"]
)
def test_a_malformed_polyline_spoils_only_its_own_row(text):
    found = read_polylines(pa.array(["[[5,6]]", text, "[[7,8]]"]))
    assert (found.x.tolist(), found.lengths.tolist(), found.unreadable[1] > 0) == ([5, 7], [1, 0, 1], True)


def test_only_empty_polylines_get_a_message(read):
    with pytest.raises(TralfmError, match="Every trip has an empty polyline"):
        read(porto(("1", T, []), ("2", T, [])))


def test_small_blocks_give_the_same_dataset(read, monkeypatch):
    text = porto(*MANY, MANY[0])
    whole, report = read(text)
    monkeypatch.setattr(text_table, "BLOCK_BYTES", 700)
    pieces, piecewise = read(text)
    assert (trips_of(pieces), routes_of(pieces), piecewise) == (trips_of(whole), routes_of(whole), report)


def test_a_sample_has_that_many_trips_whatever_the_order_of_the_rows(read):
    dataset, report = read(porto(*MANY), sample_trips=10)
    starts = {times[0] for *_, times in trips_of(dataset)}
    assert len(starts) == 10
    assert min(starts) < MANY[20][1] < max(starts)
    assert report.assumed["Sample"].startswith("10 of 40 trips")
    assert trips_of(read(porto(*reversed(MANY)), sample_trips=10)[0]) == trips_of(dataset)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, body, length = {
            "/whole": (200, ARCHIVE, len(ARCHIVE)),
            "/cut": (200, ARCHIVE[:500], len(ARCHIVE)),
            "/cut-unannounced": (200, ARCHIVE[:500], None),
            "/page": (200, b"<html>Sign in</html>", None),
            "/other": (200, zipped({"a.txt": "a"}), None),
            "/huge": (200, ARCHIVE, 2**40),
        }.get(self.path, (404, b"", 0))
        self.send_response(status)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


def test_the_download_imports_as_it_is(server, tmp_path):
    shares = []
    download_porto(
        tmp_path / "porto.zip", url=f"{server}/whole", progress=lambda _, share: shares.append(share)
    )
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [ARCHIVE]
    assert (shares[0], shares[-1]) == (0, 1)
    dataset, report = read_dataset([tmp_path / "porto.zip"])
    assert len(dataset.trajectories) == len(MANY)
    assert "29999" not in dataset.object_ids
    assert (len(report.skipped_files), report.warnings) == (3, ())


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("/cut", "broke off"),
        ("/cut-unannounced", "not a whole zip"),
        ("/page", "not a whole zip"),
        ("/other", "no train.csv"),
        ("/huge", "over the limit"),
        ("/gone", "404"),
    ],
)
def test_a_broken_download_leaves_nothing_and_says_how_to_get_the_file(server, tmp_path, path, cause):
    with pytest.raises(TralfmError, match=f"{cause}.*download {server}{path} in a browser"):
        download_porto(tmp_path / "porto.zip", url=server + path)
    assert list(tmp_path.iterdir()) == []


def test_a_cancelled_download_leaves_nothing(server, tmp_path):
    class Cancelled(Exception):
        pass

    def cancel(stage, share):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        download_porto(tmp_path / "porto.zip", url=f"{server}/whole", progress=cancel)
    assert list(tmp_path.iterdir()) == []


def test_a_file_called_train_does_not_hide_the_other_trips_of_its_folder(read):
    dataset, report = read(
        {"in/train.csv": porto(("1", T, drive())), "in/july.csv": porto(("2", T, drive()))}
    )
    assert (list(dataset.object_ids), report.skipped_files) == (["1", "2"], {})


def test_a_file_called_test_beside_it_is_skipped_with_a_warning(read):
    dataset, report = read(
        {"in/train.csv": porto(("1", T, drive())), "in/test.csv": porto(("2", T, drive()))}
    )
    assert (list(dataset.object_ids), list(report.skipped_files)) == (["1"], ["in/test.csv"])
    assert "in/test.csv was skipped" in " ".join(report.warnings)
