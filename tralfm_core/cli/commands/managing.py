"""`tralfm list`, `rename`, `delete` and `open`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tralfm_core.cli.console import figure, say, say_json, say_table, tell
from tralfm_core.cli.model_json import settings_json
from tralfm_core.cli.options import AsJson, switch
from tralfm_core.errors import TralfmError
from tralfm_core.workspace import DatasetInfo, ModelInfo, Workspace

_Kind = Annotated[
    Literal["dataset", "model"], typer.Argument(metavar="dataset|model", help="Which kind of item.")
]
_Name = Annotated[str, typer.Argument(metavar="NAME", help="Its name.")]


def list_items(as_json: AsJson = False) -> None:
    workspace = Workspace()
    datasets, models = workspace.datasets.list(), workspace.models.list()
    damaged = [
        (items.noun, each) for items in (workspace.datasets, workspace.models) for each in items.damaged()
    ]
    if as_json:
        say_json(
            {
                "workspace": str(workspace.root),
                "datasets": [_entry(info) for info in datasets],
                "models": [_model_entry(info) for info in models],
                "damaged": [
                    {"kind": kind, "name": each.name, "message": each.message} for kind, each in damaged
                ],
            }
        )
    else:
        say(f"Workspace: {workspace.root}\n")
        say_table(
            map(_dataset_line, datasets), ("Dataset", "Shape", "Trips", "Vehicles", "Locations", "Imported")
        )
        if datasets and models:
            say()
        say_table(map(_model_line, models), ("Model", "Dataset", "K", "r", "Bin (h)", "PMI", "Trained"))
        if not (datasets or models):
            say("Nothing is stored yet. Try `tralfm sample`, or `tralfm import FILE --name DATASET`.")
    for _, each in damaged:
        tell(f"Warning: {each.message}")


def rename(
    kind: _Kind,
    name: _Name,
    new_name: Annotated[str, typer.Argument(metavar="NEW_NAME", help="The name to give.")],
    factor: Annotated[
        int | None,
        typer.Option(metavar="N", help='Rename this factor of the model. "" restores its own name.'),
    ] = None,
) -> None:
    workspace = Workspace()
    if factor is None:
        items = workspace.datasets if kind == "dataset" else workspace.models
        say(f'The {kind} is now "{items.rename(items.id_of(name), new_name).name}".')
    elif kind == "model":
        model_id = workspace.models.id_of(name)
        workspace.models.rename_factor(model_id, factor, new_name)
        say(f'Factor {factor} is now "{workspace.models.summaries(model_id)[factor - 1].name}".')
    else:
        raise TralfmError("A dataset has no factors. Use --factor with a model.")


def delete(
    kind: _Kind,
    name: _Name,
    with_models: Annotated[bool, switch("--with-models", "Delete the dataset's models too.")] = False,
) -> None:
    """A dataset's studies go with it. This cannot be undone."""
    workspace = Workspace()
    if kind == "model":
        if with_models:
            raise TralfmError("--with-models goes with a dataset. Leave it out to delete one model.")
        workspace.models.delete(workspace.models.id_of(name))
        say(f'Deleted the model "{name}".')
        return
    dataset_id = workspace.datasets.id_of(name)
    models = ", ".join(f'"{info.name}"' for info in workspace.models.list() if info.dataset_id == dataset_id)
    workspace.delete_dataset(dataset_id, with_models)
    say(f'Deleted the dataset "{name}"' + (f" and its models: {models}." if models and with_models else "."))
    if models and not with_models:
        tell(f"Its models remain, each with its own copy of the trips and vehicle ids: {models}.")


def open_model(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="From `tralfm save`, the dashboard or Python.")
    ],
    name: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The name to store it under.", show_default="its own")
    ] = None,
    as_json: AsJson = False,
) -> None:
    info = Workspace().open_model_file(file, name)
    if as_json:
        say_json(_model_entry(info))
    else:
        say(f'Stored the model "{info.name}".')


def _entry(info: DatasetInfo | ModelInfo) -> dict[str, Any]:
    keys = ("shape", "trajectories", "objects", "locations", "pseudonymised", "simulated")
    return {"name": info.name, "created": info.created.isoformat()} | {
        key: getattr(info, key) for key in keys
    }


def _model_entry(info: ModelInfo) -> dict[str, Any]:
    return (
        _entry(info) | {"dataset": info.dataset_name or None, "pmi": info.pmi} | settings_json(info.settings)
    )


def _dataset_line(info: DatasetInfo) -> list[str]:
    counts = (f"{count:,}" for count in (info.trajectories, info.objects, info.locations))
    return [info.name, info.shape + ", simulated" * info.simulated, *counts, _when(info)]


def _model_line(info: ModelInfo) -> list[str]:
    settings = (figure(value, "g") for value in (info.settings.k, info.settings.r, info.settings.bin_hours))
    return [info.name, info.dataset_name or "(from a file)", *settings, figure(info.pmi, ".2f"), _when(info)]


def _when(info: DatasetInfo | ModelInfo) -> str:
    return f"{info.created.astimezone():%Y-%m-%d %H:%M}"
