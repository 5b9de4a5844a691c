"""What holds for every command: mistakes, help, the console, and starting the dashboard."""

import io
import subprocess
import sys
from pathlib import Path

import pytest

from tests.builders import ROOT
from tests.workspace.town import contents, passages
from tralfm_core.cli import main
from tralfm_core.cli.commands import dashboard
from tralfm_core.cli.progress_bar import progress_bar
from tralfm_core.workspace import Workspace

MISTAKES = {
    "trian": "Did you mean 'train'",
    "--prot 80": "--port",
    "--port 70000": "--port",
    "import passages.csv": "--name",
    "import nowhere.csv --name new": "nowhere.csv does not exist",
    "import empty.csv --name new": "empty",
    "import cameras.csv --name new": "column",
    "import passages.csv --name town": "already exists",
    "import passages.csv --name new --timezone Berlin": "Europe/Berlin",
    "import passages.csv --name new --date-order sideways": "day-first",
    "import passages.csv --name new --gap-minutes 0.5": "--gap-minutes",
    "import passages.csv --name new --locations nowhere.csv": "nowhere.csv",
    "sample buses": "cameras or taxis",
    "train village --name new": 'Stored datasets: "town"',
    "train town --name habits": "already exists",
    "train town --name new -k 0": "from 1 to 500",
    "train town --name new -k many": "-k",
    "train town --name new -r 5": "smaller r",
    "train town --name new --bin-hours 5": "does not divide a day",
    "train town --name new --bin-hours nan": "does not divide a day",
    "train town --name new --alpha nan": "alpha",
    "factors town": 'Stored models: "habits"',
    "factors habits --top 0": "--top",
    "predict habits": "--path",
    "predict habits --path A --trips passages.csv": "either",
    "predict habits --trips passages.csv --object X": "--object",
    "predict habits --trips nowhere.csv": "nowhere.csv",
    "predict habits --path ,": "empty",
    "predict habits --path A,Bstreet": 'Did you mean "B"',
    "predict habits --path A --time soon": '"soon" cannot be read',
    "predict habits --path A --time 2024-03-18": "date and time",
    "predict habits --path A --time 03/04/2024T08:00": "date and time",
    "predict habits --path A --method guess": "blend or tralfm",
    "evaluate town --methods oracle": "oracle",
    "evaluate town --folds 121": "at most 120 folds",
    "evaluate town -k 2.5": "whole numbers",
    "evaluate town --split random": "folds or latest",
    "evaluate town --preset slow": "quick",
    "export habits --out passages.csv": "is a file",
    "save habits --out home --overwrite": "is a folder",
    "save habits --out passages.csv/inside": "Cannot write",
    "open passages.csv": ".tralfm",
    "open nowhere.tralfm": "Check the path",
    "rename dataset town x --factor 1": "no factors",
    "rename model habits x --factor 3": "1 to 2",
    "app --allow-host *": "name that visitors type",
    "delete everything town": "dataset",
    "delete model habits --with-models": "--with-models",
}


@pytest.mark.parametrize(("command", "hint"), MISTAKES.items())
def test_a_mistake_exits_2_with_one_message_and_changes_nothing(tralfm, command, hint):
    Path("empty.csv").touch()
    before = contents(Workspace().root)
    outcome = tralfm(command)
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("Error: ") and outcome.err.count("\n") == 1
    assert hint in outcome.err
    assert contents(Workspace().root) == before


@pytest.mark.parametrize(
    ("command", "flags", "variables"),
    [
        ("", "address=127.0.0.1 headless=False allowedHosts=localhost", {}),
        ("--port 9000 --no-browser", "port=9000 headless=True", {}),
        ("--allow-host https://Maps.example:8443/a", "allowedHosts=maps.example", {}),
        ("--read-only --show-records", "", {"TRALFM_READ_ONLY": "1", "TRALFM_SHOW_RECORDS": "1"}),
        ("app --host 0.0.0.0 --scheduler a:1", "address=0.0.0.0 allowedHosts=*", {"TRALFM_SCHEDULER": "a:1"}),
    ],
)
def test_the_dashboard_is_the_default_command(tralfm, monkeypatch, command, flags, variables):
    asked = []
    monkeypatch.setattr(dashboard, "serve", lambda *given: asked.extend(given) or 3)
    outcome = tralfm(command)
    assert (outcome.code, asked[1]) == (3, variables)
    assert {f"--server.{flag}" for flag in flags.split()} <= set(asked[0])
    assert ("no log-in" in outcome.err) == ("--server.allowedHosts=*" in asked[0]) == ("--host" in command)


def test_help_loads_none_of_the_numeric_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "tralfm_core", "app", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, check=True, encoding="latin-1")
    assert "read-only" in done.stdout
    assert "typer" in done.stderr and "numpy" not in done.stderr


def test_names_and_ids_are_printed_as_typed_but_cannot_steer_the_terminal(tralfm):
    name = "[bold]x[/red] :smile: <b>=1"
    Path("odd.csv").write_text(passages().replace("KX-100", "[/]\x1b[2J"))
    assert name in tralfm("import odd.csv --name", name).out
    assert name in tralfm("train -k 2 --name", name, name).out
    assert tralfm("list").out.count(name) == 3
    assert name in tralfm("factors", "missing").err
    text = tralfm("factors", name).out
    assert "[/]\\x1b[2J-PLATE" in text and "\x1b" not in text


def test_a_console_that_lacks_a_character_gets_its_escape(tralfm, monkeypatch):
    tralfm("rename dataset town 卡口")
    for command in (["list"], ["list", "--json"]):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
        assert main(command) == 0
        assert b"\\u5361\\u53e3" in sys.stdout.buffer.getvalue()


def test_a_terminal_gets_a_moving_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar() as progress:
        progress("Reading [/x]", 0.42)
    out, err = capsys.readouterr()
    assert out == "" and "42%" in err and "Reading [/x]" in err


def test_ctrl_c_says_how_to_go_on(tralfm, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("tralfm_core.cli.commands.training.train_model", interrupted)
    outcome = tralfm("train town --name new")
    assert outcome.code == 130 and "Run the same command" in outcome.err
