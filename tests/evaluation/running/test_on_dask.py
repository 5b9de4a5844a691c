"""A real Dask scheduler and its workers, each a process of its own, all on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest

from tests.builders import ROOT
from tests.evaluation.towns import outcomes, results_of, sparse_gps_town, wait_until, wandering_town
from tralfm_core.cli import main
from tralfm_core.errors import TralfmError
from tralfm_core.evaluation import StudySettings
from tralfm_core.evaluation.running import on_dask
from tralfm_core.evaluation.running.refits import run_refits
from tralfm_core.ingest import ImportReport
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.model.stability import REFITS, Refitting
from tralfm_core.workspace import Workspace

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")

TOWN = wandering_town()
STUDY = StudySettings(k_values=(3,), folds=2, iterations=10)
COUNTING = replace(STUDY, methods=("markov",), folds=30)
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

# Dask drops copies of data that it thinks spare. Here it looks so often that any chance to do so is taken.
EAGER = {"DASK_DISTRIBUTED__SCHEDULER__ACTIVE_MEMORY_MANAGER__INTERVAL": "5ms"}


def watcher():
    """Notes each dataset that reaches a worker, from anywhere. A local class is sent along by value."""

    class Watcher(distributed.WorkerPlugin):
        def setup(self, worker):
            self.worker, worker.datasets_received = worker, []

        def transition(self, key, start, finish, **details):
            if finish == "memory" and hasattr(value := self.worker.data[key], "object_ids"):
                self.worker.datasets_received.append(sorted(set(value.object_ids)))

    return Watcher()


class Dask:
    def __init__(self, folder, stack):
        self._folder, self._stack, self.workers = folder, stack, []
        note = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(note))
        wait_until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        self.address = json.loads(note.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))
        self.client.register_plugin(watcher())

    def _start(self, role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK]
        log = self._stack.enter_context((self._folder / f"{role}.log").open("a"))
        process = self._stack.enter_context(
            subprocess.Popen(command, cwd=ROOT, env=os.environ | EAGER, stdout=log, stderr=log)
        )
        self._stack.callback(process.kill)
        return process

    def add_worker(self):
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", str(self._folder)]
        self.workers.append(self._start("worker", self.address, *options))

    def staff(self, count):
        """Start or kill workers until there are `count`."""
        while len(self.workers) < count:
            self.add_worker()
        while len(self.workers) > count:
            self.workers.pop().kill()
        wait_until(lambda: len(self.client.nthreads()) == count)

    def datasets_received(self):
        """For each worker, the object ids of each dataset since this was last asked."""

        def take(dask_worker):
            found, dask_worker.datasets_received = dask_worker.datasets_received, []
            return found

        return list(self.client.run(take).values())


@pytest.fixture(scope="module")
def machines(tmp_path_factory):
    with ExitStack() as stack:
        yield Dask(tmp_path_factory.mktemp("dask"), stack)


def after_first_fit(action):
    """A progress callback that acts once, in mid-study."""
    actions = [action]
    return lambda stage, share: actions.pop()() if actions and 0 < share < 1 else None


def test_a_scheduler_without_workers_is_waited_for_and_then_reported(machines, monkeypatch):
    machines.staff(0)
    monkeypatch.setattr(on_dask, "WORKER_WAIT_SECONDS", 0.3)
    stages = []
    with pytest.raises(TralfmError, match=r"has no workers\. Start some with: dask worker tcp://127"):
        results_of(TOWN, STUDY, scheduler=machines.address, progress=lambda stage, _: stages.append(stage))
    assert stages[-1] == "Waiting for Dask's workers"


def test_each_worker_gets_the_dataset_once_and_without_the_vehicles_ids(machines):
    machines.staff(2)
    machines.datasets_received()
    reports = []
    results_of(TOWN, COUNTING, scheduler=machines.address, progress=lambda *report: reports.append(report))
    assert machines.datasets_received() == [[[""]], [[""]]]
    assert all(machines.client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert reports[-1] == ("30 of 30 fits done", 1)
    assert len({share for _, share in reports}) == 31


def test_the_default_model_fills_its_routes_on_dask_as_it_does_here(machines):
    machines.staff(2)
    town, study = sparse_gps_town(), replace(STUDY, methods=("default",))
    results = results_of(town, study, scheduler=machines.address)
    assert all(each.unfilled_pmi is not None for each in results)
    assert outcomes(results) == outcomes(results_of(town, study))


def test_refits_on_dask_give_the_stability_of_local_ones(machines):
    machines.staff(2)
    model, shares = fit_model(sparse_gps_town(), ModelSettings(k=5)), []
    there = run_refits(model, scheduler=machines.address, progress=lambda _, share: shares.append(share))
    assert there == run_refits(model, scheduler=None) and len(set(there)) > 1
    assert shares == sorted(shares) and shares[-1] == 1


def test_the_command_line_and_the_dashboards_jobs_send_their_refits(machines, tmp_path, monkeypatch):
    machines.staff(2)
    monkeypatch.setenv("TRALFM_HOME", str(tmp_path))
    workspace, records = Workspace(), len(TOWN.trajectories.locations)
    workspace.datasets.save("town", TOWN, ImportReport(records, records))

    def tasks_run():
        return sum(machines.client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = tasks_run()
    assert main(f"train town --name sent -k 3 --scheduler {machines.address}".split()) == 0
    assert len(workspace.models.stability(workspace.models.id_of("sent"))) == 3
    assert tasks_run() == before + REFITS

    monkeypatch.setenv("TRALFM_SCHEDULER", machines.address)
    assert main(["train", "town", "--name", "later", "-k", "2", "--factors-only"]) == 0
    job = workspace.jobs.submit_stability(workspace.models.id_of("later"))
    wait_until(lambda: not workspace.jobs.get(job.id).active)
    assert len(workspace.models.stability(job.model_id)) == 2
    assert tasks_run() == before + 2 * REFITS


def test_a_refit_that_a_worker_cannot_run_is_an_error_and_no_lower_stability(machines, monkeypatch):
    machines.staff(2)
    model = fit_model(TOWN, ModelSettings(k=3))
    broken = replace(Refitting.of(model), owners=None)
    monkeypatch.setattr(Refitting, "of", lambda model: broken)
    with pytest.raises(TralfmError, match=r"A refit failed on Dask\. The worker could not run it"):
        run_refits(model, scheduler=machines.address)


def test_a_workers_address_or_the_schedulers_web_page_is_no_scheduler(machines, monkeypatch):
    machines.staff(2)
    monkeypatch.setattr(on_dask, "CONNECT_SECONDS", 0.5)
    web_port = machines.client.scheduler_info()["services"]["dashboard"]
    for address in (min(machines.client.nthreads()), f"tcp://127.0.0.1:{web_port}"):
        with pytest.raises(TralfmError, match=f"No Dask scheduler answers at {address}"):
            results_of(TOWN, STUDY, scheduler=address)


def test_a_stopped_study_frees_the_workers(machines):
    machines.staff(2)

    def busy():
        return machines.client.run(
            lambda dask_worker: len(dask_worker.state.executing) + len(dask_worker.data)
        )

    def stop(stage, share):
        if any(machines.client.run(lambda dask_worker: len(dask_worker.state.executing)).values()):
            raise KeyboardInterrupt

    endless = StudySettings(("t-bilda",), (500,), iterations=100_000)
    with pytest.raises(KeyboardInterrupt):
        results_of(TOWN, endless, scheduler=machines.address, progress=stop)
    wait_until(lambda: not any(busy().values()))


def test_a_worker_without_tralfm_or_with_another_version_is_named(machines, monkeypatch):
    machines.staff(2)
    [worker, _] = machines.client.nthreads()
    hide = "import sys, tralfm_core; sys.hidden, sys.modules['tralfm_core'] = tralfm_core, None"
    show = "import sys; sys.modules['tralfm_core'] = sys.hidden"
    machines.client.run(exec, hide, workers=[worker])
    try:
        with pytest.raises(TralfmError, match=f"TraLFM is not installed on {worker}. The scheduler"):
            results_of(TOWN, STUDY, scheduler=machines.address)
    finally:
        machines.client.run(exec, show, workers=[worker])

    if on_dask._version() is None:
        pytest.skip("a checkout that is not installed has no version")
    monkeypatch.setattr(on_dask, "version", lambda name: "99.0")
    with pytest.raises(TralfmError, match=r"this machine has 99\.0\. Install the same version"):
        results_of(TOWN, STUDY, scheduler=machines.address)


def test_with_one_of_two_workers_killed_midway_the_results_are_those_of_a_local_run(machines):
    machines.staff(2)
    kill = after_first_fit(lambda: machines.staff(1))
    results = results_of(TOWN, STUDY, scheduler=machines.address, progress=kill)
    assert len(machines.client.nthreads()) == 1
    assert [result.error for result in results] == [None] * 20
    assert outcomes(results) == outcomes(results_of(TOWN, STUDY))


def test_if_every_worker_dies_the_next_to_join_is_sent_the_dataset_and_the_rest_of_the_study(machines):
    machines.staff(1)

    def replace_worker():
        machines.staff(0)
        machines.add_worker()

    results = results_of(TOWN, COUNTING, scheduler=machines.address, progress=after_first_fit(replace_worker))
    assert machines.datasets_received() == [[[""]]]
    assert len(results) == 30
    assert outcomes(results) == outcomes(results_of(TOWN, COUNTING))


def test_a_scheduler_that_dies_midway_is_reported(machines):
    """Last of those that share the scheduler."""
    machines.staff(1)

    def kill():
        machines.client.close()
        machines.scheduler.kill()

    with pytest.raises(TralfmError, match=f"The scheduler at {machines.address} stopped answering"):
        results_of(
            TOWN, replace(COUNTING, folds=120), scheduler=machines.address, progress=after_first_fit(kill)
        )


@pytest.fixture
def held_port():
    """A loopback port that is ours, and that nothing serves."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


@pytest.mark.parametrize(("scheme", "listening"), [("tcp", False), ("tcp", True), ("http", False)])
def test_an_address_where_no_scheduler_answers_gets_a_clear_message(
    held_port, scheme, listening, monkeypatch
):
    monkeypatch.setattr(on_dask, "CONNECT_SECONDS", 0.3)
    if listening:
        held_port.listen()
    address = f"{scheme}://127.0.0.1:{held_port.getsockname()[1]}"
    with pytest.raises(TralfmError, match=f"No Dask scheduler answers at {address}"):
        results_of(TOWN, STUDY, scheduler=address)


def test_a_model_outlives_a_scheduler_that_does_not_answer(held_port, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TRALFM_HOME", str(tmp_path))
    monkeypatch.setattr(on_dask, "CONNECT_SECONDS", 0.3)
    workspace, command = Workspace(), ["train", "town", "--name", "kept", "-k", "3"]
    workspace.datasets.save("town", TOWN, ImportReport(1, 1))
    assert main([*command, "--scheduler", f"tcp://127.0.0.1:{held_port.getsockname()[1]}"]) != 0
    assert "The model is stored, but its stability is not measured. No Dask" in capsys.readouterr().err
    assert workspace.models.stability(model_id := workspace.models.id_of("kept")) is None
    assert main(command) == 0 and len(workspace.models.stability(model_id)) == 3


def test_without_dask_the_message_says_how_to_install_it(held_port, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(TralfmError, match=r'needs Dask.*pip install "\.\[cluster\]"'):
        results_of(TOWN, STUDY, scheduler=f"tcp://127.0.0.1:{held_port.getsockname()[1]}")
