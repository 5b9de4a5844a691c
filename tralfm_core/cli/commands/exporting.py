"""`tralfm export` and `save`: the commands that write outside the workspace."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from tralfm_core.cli.console import say, say_json
from tralfm_core.cli.options import AsJson, StoredModel, switch
from tralfm_core.cli.progress_bar import progress_bar
from tralfm_core.errors import TralfmError
from tralfm_core.progress import portion
from tralfm_core.workspace import MODEL_SUFFIX, Workspace
from tralfm_core.workspace.assigning import read_periods
from tralfm_core.workspace.storage.folder import explaining_disk_errors
from tralfm_core.workspace.storage.model_file import save_model_file

_Overwrite = Annotated[bool, switch("--overwrite", "Replace files of the same name.")]


def export(
    model: StoredModel,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    before: Annotated[
        str | None, typer.Option(metavar="PERIOD", help="Add a comparison, as in `compare`.")
    ] = None,
    after: Annotated[str | None, typer.Option(metavar="PERIOD", help="Its second period.")] = None,
    parquet: Annotated[bool, switch("--parquet", "Write the tables as Parquet too, with exact ids.")] = False,
    overwrite: _Overwrite = False,
    as_json: AsJson = False,
) -> None:
    if (before is None) != (after is None):
        raise TralfmError("A comparison needs two periods. Give both --before and --after.")
    workspace = Workspace()
    models = workspace.models
    loaded = models.load(models.id_of(model))
    with progress_bar("Nothing was written.") as progress, explaining_disk_errors(out):
        if out.is_file():
            raise TralfmError(f"{out} is a file. Give a folder for --out.")
        from tralfm_core.analysis.change.comparison import Comparison
        from tralfm_core.export.files import write_export

        comparison = None
        if before is not None and after is not None:
            comparison = Comparison(
                *read_periods(workspace, loaded, (before, after), portion(progress, 0, 0.5))
            )
        progress("Drawing the report", 0.5 * bool(comparison))
        factors, title = models.named_factors(loaded), models.get(loaded.id).name
        check = partial(_require_free, overwrite=overwrite)
        targets = write_export(loaded.model, factors, title, out, check, parquet, comparison)
    _show(targets, as_json)


def save_model(
    model: StoredModel,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help=f"The file to write, such as city{MODEL_SUFFIX}.")
    ],
    overwrite: _Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """The file holds the model's trips, vehicle ids and GPS points, so share it as you would the data."""
    models = Workspace().models
    named = models.whole(models.id_of(model))
    with explaining_disk_errors(out):
        _require_free([out], overwrite)
    save_model_file(out, named)
    _show([out], as_json)


def _require_free(targets: list[Path], overwrite: bool) -> None:
    for target in targets:
        if target.is_dir():
            raise TralfmError(f"{target} is a folder, where a file is to be written. Choose another --out.")
        if target.exists() and not overwrite:
            raise TralfmError(f"{target} already exists. Choose another --out, or add --overwrite.")


def _show(files: list[Path], as_json: bool) -> None:
    if as_json:
        say_json({"files": list(map(str, files))})
    else:
        say("\n".join(map(str, files)))
