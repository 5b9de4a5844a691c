import pytest

from tests.ingest.samples import ROWS, START, TRIPS, drive, gps, gps_rows, passages, porto, trips_of
from tralfm_core.ingest import pseudonym

KEY = b"k" * 32
PLATE = "AB12CDE"


def test_a_pseudonym_is_the_keyed_hash_of_rfc_4231():
    assert pseudonym("what do ya want for nothing?", b"Jefe") == "v5bdcc146bf60754e"


def test_the_trips_are_the_same_and_sorted_by_pseudonym(read):
    dataset, _ = read(passages(), key=KEY)
    hidden = [(pseudonym(by, KEY), path, times) for by, path, times in TRIPS]
    assert trips_of(dataset) == sorted(hidden, key=lambda trip: trip[0])
    assert dataset.pseudonymised


TRACK = gps([row[1:] for row in gps_rows()], "time,lon,lat")
CASES = {
    "rows with faults": passages()
    + f"{PLATE},C1,never\nC1,{START},{PLATE}\n,{PLATE},{START}\n{PLATE},C1,{START},extra\n"
    + passages(None, rows=[row for row in ROWS if row[0] == PLATE]),
    "a title": f"Records of {PLATE} and others\n" + passages(),
    "a busy vehicle": passages(
        rows=[(f"car{n}", *row[1:]) for n in range(9) for row in ROWS[:3]]
        + [(PLATE, *row[1:]) for row in ROWS]
    ),
    "file names": {f"in/{PLATE}.csv": TRACK, "in/other.csv": TRACK, f"in/{PLATE}-empty.csv": ""},
    "folder names": {f"in/{PLATE}/gps.csv": TRACK, "in/other/gps.csv": TRACK},
    "a list of owners": {"a.csv": passages(), "b.csv": f"{PLATE},red\nXY34ZZZ,blue\n007,green\n"},
    "trip ids": porto((PLATE, 1_400_000_000, [drive()[0], *drive()]), (PLATE, "", drive())),
}


@pytest.mark.parametrize("case", CASES)
def test_no_raw_id_is_left_in_the_dataset_or_the_report(read, case):
    dataset, report = read(CASES[case], key=KEY)
    assert pseudonym(PLATE, KEY) in dataset.object_ids
    assert PLATE not in repr((dataset, report))
