import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from tests.workspace.town import EARLY, SETTINGS, contents, train_town
from tralfm_core.errors import TralfmError


def rewritten(data, name, change):
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result, "w") as new:
        for each in old.namelist():
            new.writestr(each, change(old.read(each)) if each == name else old.read(each))
    return result


def on_array(change):
    def changed(data):
        result = io.BytesIO()
        np.save(result, change(np.load(io.BytesIO(data))))
        return result.getvalue()

    return changed


def test_a_model_is_the_same_in_another_workspace(workspace, town, empty):
    here = train_town(workspace, town, "travelling", replace(SETTINGS, holdout_percent=10)).id
    workspace.models.rename_factor(here, 1, "早高峰")
    there = empty.open_model_file(io.BytesIO(workspace.model_file(here)))

    assert there.name == "travelling"
    assert empty.models.summaries(there.id) == workspace.models.summaries(here)
    assert empty.models.summaries(there.id)[0].name == "早高峰"
    original, copy = workspace.models.load(here), empty.models.load(there.id)
    assert len(copy.model.held_out) == 12
    for method in ("blend", "tralfm"):
        answers = [
            each.predictor.predict(["B", "C"], object_id=EARLY, method=method) for each in (original, copy)
        ]
        assert answers[0].next == answers[1].next
        assert answers[0].next[0].location == "D"


def test_opening_a_model_whose_name_is_in_use_keeps_both(workspace, habits):
    data = workspace.model_file(habits)
    assert workspace.open_model_file(io.BytesIO(data)).name == "habits (2)"
    with pytest.raises(TralfmError, match="already exists"):
        workspace.open_model_file(io.BytesIO(data), "habits")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("assignments.npy", on_array(lambda array: array + 2)),
        ("assignments.npy", on_array(lambda array: array[:-1])),
        ("assignments.npy", on_array(lambda array: array.astype(object))),
        ("trajectories.locations.npy", on_array(lambda array: array + 1)),
        ("trajectories.objects.npy", on_array(lambda array: array - 1)),
        ("trajectories.starts.npy", on_array(lambda array: array[::-1])),
        ("trajectories.times_s.npy", on_array(lambda array: array.astype(float))),
        ("locations.parquet", lambda data: data[:50]),
        ("model.json", lambda data: b"[]"),
    ],
)
def test_a_file_with_an_unsound_part_is_refused(workspace, habits, empty, name, change):
    with pytest.raises(TralfmError, match="The model file is damaged"):
        empty.open_model_file(rewritten(workspace.model_file(habits), name, change))
    assert contents(empty.root) == {}


def test_a_file_that_is_not_a_whole_model_is_refused(workspace, habits, empty):
    for data in (b"", b"plate,camera,time\n", workspace.model_file(habits)[:-200]):
        with pytest.raises(TralfmError, match=r"Check that it is a \.tralfm file"):
            empty.open_model_file(io.BytesIO(data))


def test_a_file_from_a_newer_version_asks_for_an_upgrade(workspace, habits, empty):
    def newer(data):
        return json.dumps(json.loads(data) | {"format_version": 99})

    with pytest.raises(TralfmError, match="newer version"):
        empty.open_model_file(rewritten(workspace.model_file(habits), "tralfm-model.json", newer))
