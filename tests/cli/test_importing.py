import io
import json
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.workspace.town import PLATES, TRIPS, ZONE, contents, passages
from tralfm_core.cli.commands import importing
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import Columns, ImportOptions
from tralfm_core.workspace import Workspace


def test_import_accounts_for_every_record(tralfm):
    result = tralfm("import passages.csv --locations cameras.csv --name new --json").json
    expected = {
        "records_read": 5 * TRIPS + 4,
        "records_kept": 5 * TRIPS,
        "objects": len(PLATES),
        "locations": 8,
        "trajectories": TRIPS,
        "timezone": ZONE,
        "first_time": "2024-03-04T08:00:00+01:00",
        "last_time": "2024-03-15T18:04:00+01:00",
    }
    assert {key: result[key] for key in expected} == expected
    assert sorted(result["dropped"].values()) == [1, 1, 2]
    assert tralfm("show new --json").json == result


def test_import_shows_what_it_assumed_and_show_adds_the_dropped_rows(tralfm):
    outcome = tralfm("import passages.csv --locations cameras.csv --name new")
    for text in (
        "120 trips by 12 vehicles",
        f"{ZONE} (from the coordinates)",
        "plate",
        "dropped: missing time",
    ):
        assert text in outcome.out
    assert "100%" in outcome.err
    assert "2024-03-04 13:01:00" in tralfm("show new").out


def test_a_large_loss_is_a_warning_on_standard_error(tralfm):
    Path("spoilt.csv").write_text(passages().replace("2024-03-05", "not a date"))
    outcome = tralfm("import spoilt.csv --name new --json")
    assert outcome.json["records_kept"] == 5 * (TRIPS - len(PLATES))
    assert "Warning: 10% of the records" in outcome.err


def test_every_import_choice_has_a_flag(tralfm, monkeypatch):
    given = []

    def record(workspace, files, name, options, **more):
        given.append(options)
        raise TralfmError("enough")

    monkeypatch.setattr(importing, "import_files", record)
    roles = list(Columns.__dataclass_fields__)
    tralfm(
        "import x --name x --timezone Asia/Tokyo --cell-size 50 --gap-minutes 7.5 --date-order day-first "
        "--placeholder a --placeholder b --swap-coordinates --gcj02 --keep-unoccupied --encoding gb18030 "
        "--sample-trips 9 --times-are UTC --date 2024-03-14 --crs 32633 --no-fill-down",
        *(f"--{role.replace('_', '-')}-column={role}" for role in roles),
    )
    expected = {
        "columns": Columns(*roles),
        "timezone": "Asia/Tokyo",
        "cell_size_m": 50,
        "gap_minutes": 7.5,
        "date_order": "day-first",
        "placeholders": ("a", "b"),
        "swap_coordinates": True,
        "gcj02": True,
        "keep_unoccupied": True,
        "encoding": "gb18030",
        "sample_trips": 9,
        "times_are": "utc",
        "date": "2024-03-14",
        "crs": "EPSG:32633",
        "fill_down": False,
    }
    assert given == [ImportOptions(**expected)]
    assert set(expected) == set(ImportOptions.__dataclass_fields__)


def test_a_wildcard_that_the_shell_left_is_expanded_unless_a_file_has_that_name(tralfm):
    Path("part[1].csv").write_text(passages())
    Path("part1.csv").write_text(passages().replace("KX", "ZZ").replace("ZZ-111", "ZZ-110"))
    assert tralfm("import part*.csv --name both --json").json["objects"] == 12 + 11
    assert tralfm("import part[1].csv --name one --json").json["objects"] == 12


def test_the_sample_is_called_simulated(tralfm):
    assert '"Sample city taxis" (simulated)' in tralfm("sample taxis").out


@pytest.fixture
def mirror(tmp_path):
    """The address of a loopback server with a small archive in the Porto set's layout."""
    rows = ["TRIP_ID,CALL_TYPE,ORIGIN_CALL,ORIGIN_STAND,TAXI_ID,TIMESTAMP,DAY_TYPE,MISSING_DATA,POLYLINE"]
    line = json.dumps([[-8.61 + 0.003 * step, 41.15] for step in range(5)])
    rows += [f'{n},C,,,2000{n % 3},{1372636800 + 9000 * n},A,False,"{line}"' for n in range(30)]
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as archive:
        archive.writestr("train.csv", "\n".join(rows))
    with zipfile.ZipFile(tmp_path / "porto.zip", "w") as archive:
        archive.writestr("train.csv.zip", inner.getvalue())

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_fetching_porto_imports_a_sample_with_its_credit_and_keeps_no_download(tralfm, mirror):
    result = tralfm(f"fetch-porto --url {mirror}/porto.zip --sample-trips 10 --json").json
    assert (result["name"], result["trajectories"], result["timezone"]) == (
        "Porto taxis",
        10,
        "Europe/Lisbon",
    )
    assert "ECML PKDD 2015" in result["credit"]
    assert not list(Workspace().root.rglob("*.zip"))


def test_a_broken_download_leaves_nothing_and_says_how_to_get_the_file(tralfm, mirror):
    before = contents(Workspace().root)
    outcome = tralfm(f"fetch-porto --url {mirror}/cameras.csv")
    assert outcome.code == 2 and "in a browser" in outcome.err
    assert contents(Workspace().root) == before


def test_places_name_the_factors(tralfm):
    Path("places.csv").write_text("name,lon,lat\nMill,13.40,52.50\nQuay,13.44,52.51\n")
    imported = tralfm(
        "import passages.csv --locations cameras.csv --places places.csv --name named --json"
    ).json
    assert "places.csv (name: name)" in imported["assumed"]["Places"]
    assert tralfm("train named --name mine -k 2 --paper --factors-only").code == 0
    assert any("Mill" in each["name"] for each in tralfm("factors mine --json").json["factors"])
