"""The reader takes vehicles from paths, so where an upload is kept must not show."""

import io

from tests.ingest.samples import START, gps, gps_rows
from tralfm_core.ingest import read_dataset


def read_uploaded(workspace, *names):
    texts = (
        gps([row[1:] for row in gps_rows(start=START.replace(day=day))], "time,lon,lat")
        for day in range(14, 14 + len(names))
    )
    files = [(name, io.BytesIO(text.encode())) for name, text in zip(names, texts, strict=True)]
    return read_dataset(workspace.uploads.stage([*files, ("empty.csv", io.BytesIO())]).files)


def test_uploads_are_known_by_their_own_names(empty):
    dataset, report = read_uploaded(empty, "cab7_20240314.csv", "cab7_20240315.csv", "cab8_20240316.csv")
    assert (list(dataset.object_ids), list(report.skipped_files)) == (["cab7", "cab8"], ["empty.csv"])
    assert report.warnings == ()


def test_uploads_of_one_name_get_a_warning(empty):
    dataset, report = read_uploaded(empty, "track.csv", "track.csv")
    assert list(dataset.object_ids) == ["track"]
    assert "taken as one vehicle" in " ".join(report.warnings)
