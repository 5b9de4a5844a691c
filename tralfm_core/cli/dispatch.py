"""Finding the command that was asked for, and turning its failures into one message and an exit code."""

import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from tralfm_core.cli.console import prepare_streams, tell
from tralfm_core.errors import TralfmError

USER_MISTAKE = 2

# Only the module of the command that runs is imported, since pandas alone takes half a second.
_COMMANDS = {
    "app": ("dashboard", "start_dashboard", "Start the dashboard. This is what `tralfm` alone does."),
    "import": ("importing", "import_data", "Read passage records, GPS points or Porto trips as a dataset."),
    "sample": ("importing", "import_sample_city", "Import the simulated sample city."),
    "fetch-porto": ("importing", "fetch_porto", "Download the public Porto taxi trips and import them."),
    "show": ("importing", "show_dataset", "Show what a dataset's import assumed and dropped, with examples."),
    "train": ("training", "train", "Find the factors of a dataset, and store them as a model."),
    "factors": ("factors", "show_factors", "Show a model's factors: their routes, times and vehicles."),
    "compare": ("comparing", "compare", "Show which factors, roads and hours changed between two periods."),
    "predict": ("predicting", "predict", "Predict the next location of a path, or of a file of trips."),
    "evaluate": ("evaluating", "evaluate", "Compare methods and settings on held-out trips."),
    "export": ("exporting", "export", "Write a model's HTML report, CSV tables and GeoJSON routes."),
    "save": ("exporting", "save_model", "Save a model as one file."),
    "open": ("managing", "open_model", "Bring a model file into this workspace."),
    "list": ("managing", "list_items", "List the stored datasets and models."),
    "rename": ("managing", "rename", "Rename a dataset, a model or a factor."),
    "delete": ("managing", "delete", "Delete a dataset or a model."),
}
_HELP_FLAGS = ["--help", "-h"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit code."""
    prepare_streams()
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in (*_HELP_FLAGS, "--version")):
        words.insert(0, "app")
    try:
        command = typer.main.get_command(_application(words[0]))
        return command.main(words, prog_name="tralfm", standalone_mode=False) or 0
    except typer.TyperException as error:
        topic = f"tralfm {words[0]}" if words[0] in _COMMANDS else "tralfm"
        message = error.format_message()
        tell(f"Error: {message}{'' if message.endswith(('.', '?', '?)')) else '.'} See {topic} --help.")
    except TralfmError as error:
        tell(f"Error: {error}")
    except MemoryError:
        from tralfm_core.machine import OUT_OF_MEMORY

        tell(f"Error: {OUT_OF_MEMORY}")
    return USER_MISTAKE


def _application(wanted: str) -> typer.Typer:
    application = typer.Typer(add_completion=False, context_settings={"help_option_names": _HELP_FLAGS})
    application.callback()(_overview)
    for name, (module, function, summary) in _COMMANDS.items():
        if name == wanted:
            run = getattr(import_module(f"tralfm_core.cli.commands.{module}"), function)
            application.command(name, help=f"{summary}\n\n{run.__doc__ or ''}")(run)
        else:
            application.command(name, help=summary)(lambda: None)
    return application


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"tralfm {version('tralfm')}")
        except PackageNotFoundError:
            print("tralfm, from a checkout that is not installed")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version.", metavar="", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Find the movement patterns in camera passage records and taxi GPS.

    Datasets and models are kept in the folder TRALFM_HOME, or else in your data directory.
    """
