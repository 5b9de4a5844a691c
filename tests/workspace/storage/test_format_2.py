"""What the second format stored must open for ever. tests/fixtures/README.md describes the data."""

import shutil

import pytest

from tests.builders import ROOT
from tralfm_core.workspace import Workspace

FIXTURE = ROOT / "tests" / "fixtures" / "format-2"


@pytest.mark.parametrize("from_file", [False, True])
def test_the_model_opens_with_its_points_filled_cells_names_and_stability(tmp_path, from_file):
    workspace = Workspace(shutil.copytree(FIXTURE / "workspace", tmp_path / "old"))
    info = workspace.open_model_file(FIXTURE / "filled.tralfm") if from_file else workspace.models.list()[0]
    loaded = workspace.models.load(info.id)
    model, factors = loaded.model, workspace.models.named_factors(loaded)
    assert (model.engine, len(model.dataset.locations), len(model.locations)) == ("em 1", 6, 13 + 12)
    assert (len(model.dataset.trajectories.points.lon_e6), len(model.held_out.points.lon_e6)) == (108, 12)
    assert (factors[0].name, [factor.stability for factor in factors]) == ("Renamed", [1, 1])
    assert len(workspace.datasets.load(workspace.datasets.id_of("sparse")).trajectories.points.lon_e6) == 120
