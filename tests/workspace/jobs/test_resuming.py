"""Training that breaks off, in the test's own process so that the moment is exact."""

from dataclasses import replace

import numpy as np
import pytest

from tests.workspace.town import SETTINGS, train_town
from tralfm_core.evaluation import revisions
from tralfm_core.model.fit import fit_model
from tralfm_core.workspace.storage import checkpoints

# With more factors than habits the chain keeps moving, so a sweep lost or repeated would show.
RESTLESS = replace(SETTINGS, k=7, alpha=5.0, beta=1.0, eta=1.0, gamma=1.0, iterations=8)


@pytest.fixture(autouse=True)
def checkpoint_every_sweep(monkeypatch):
    monkeypatch.setattr(checkpoints, "MIN_INTERVAL_S", 0)
    monkeypatch.setattr(checkpoints, "_WORK_PER_SAVE", 0)


def train_counting(workspace, town, settings, stop_after=None):
    """The number of sweeps that this run made."""
    sweeps = []

    def count(trace):
        sweeps.append(trace)
        if len(sweeps) == stop_after:
            raise KeyboardInterrupt

    if stop_after is None:
        train_town(workspace, town, "resumed", settings, on_trace=count)
    else:
        with pytest.raises(KeyboardInterrupt):
            train_town(workspace, town, "resumed", settings, on_trace=count)
    return len(sweeps)


def assert_as_if_unbroken(workspace, town, settings):
    resumed = workspace.models.load(workspace.models.id_of("resumed")).model
    unbroken = fit_model(workspace.datasets.load(town), settings)
    assert np.array_equal(resumed.assignments, unbroken.assignments)
    assert resumed.trace == unbroken.trace
    assert not list(workspace.root.glob("datasets/*/checkpoints/*"))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("sweep", [1, 5, 8])
def test_training_goes_on_from_its_checkpoint_to_the_same_model(workspace, town, sweep, threads):
    settings = replace(RESTLESS, threads=threads, holdout_percent=10)
    train_counting(workspace, town, settings, stop_after=sweep)
    assert train_counting(workspace, town, settings) == 8 - sweep
    assert_as_if_unbroken(workspace, town, settings)


def test_a_damaged_checkpoint_means_starting_again(workspace, town):
    train_counting(workspace, town, RESTLESS, stop_after=5)
    (path,) = workspace.root.glob("datasets/*/checkpoints/*")
    path.write_bytes(path.read_bytes().replace(b"\x01\x00\x02\x00", b"\x02\x00\x01\x00"))
    assert train_counting(workspace, town, RESTLESS) == 8
    assert_as_if_unbroken(workspace, town, RESTLESS)


def test_other_settings_do_not_pick_up_the_checkpoint(workspace, town):
    train_counting(workspace, town, RESTLESS, stop_after=5)
    assert train_counting(workspace, town, replace(RESTLESS, seed=1)) == 8


def test_a_revised_sampler_does_not_pick_up_the_checkpoint(workspace, town, monkeypatch):
    train_counting(workspace, town, RESTLESS, stop_after=5)
    monkeypatch.setattr(revisions, "SAMPLER", revisions.SAMPLER + 1)
    assert train_counting(workspace, town, RESTLESS) == 8
