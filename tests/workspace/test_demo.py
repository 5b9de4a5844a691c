"""The sample's model that was trained in advance, against training."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import ROOT
from tralfm_core.model.factor_model import count_tables
from tralfm_core.workspace.demo import FIT_FILE, prepared_demo, read_fit, write_fit
from tralfm_core.workspace.samples import DEMO_SETTINGS

RENEW = "Renew data/trained.zip with: python -m scripts.train_sample"


@pytest.fixture
def cameras():
    return prepared_demo().cameras[0]


def test_the_shipped_model_is_what_training_gives(cameras, tmp_path):
    """Another processor may round differently, and move a few trips."""
    write_fit(tmp_path / "fresh.zip", cameras, DEMO_SETTINGS)
    shipped, fresh = prepared_demo().trained, read_fit(tmp_path / "fresh.zip", cameras, DEMO_SETTINGS)
    assert shipped, RENEW
    model = shipped.model
    assert (model.assignments == fresh.model.assignments).mean() > 0.99, RENEW
    assert shipped.stability == pytest.approx(fresh.stability, abs=0.02), RENEW
    assert model.log_likelihood == pytest.approx(fresh.model.log_likelihood, rel=1e-3), RENEW
    for name, table in count_tables(model.dataset, model.settings, model.units, model.assignments).items():
        assert np.array_equal(getattr(model, name), table)


def test_it_is_not_used_for_other_data_settings_or_engine_or_when_damaged(cameras, tmp_path, monkeypatch):
    assert read_fit(FIT_FILE, cameras.take(np.arange(1, len(cameras.trajectories))), DEMO_SETTINGS) is None
    assert read_fit(FIT_FILE, cameras, replace(DEMO_SETTINGS, beta=0.02)) is None
    (tmp_path / "cut.zip").write_bytes(FIT_FILE.read_bytes()[:-100])
    assert read_fit(tmp_path / "cut.zip", cameras, DEMO_SETTINGS) is None
    monkeypatch.setattr("tralfm_core.model.settings.DEFAULT_ENGINE", "another")
    assert read_fit(FIT_FILE, cameras, DEMO_SETTINGS) is None


def test_preparing_it_loads_no_compiler():
    script = "import sys, tralfm_core.workspace.demo as d; d.prepared_demo(); exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
