"""`tralfm evaluate`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import pandas as pd
import typer

from tralfm_core.cli.commands.training import DEFAULT_K_TEXT
from tralfm_core.cli.console import figure, say, say_json, say_table, tell
from tralfm_core.cli.options import AsJson, StoredDataset, split_numbers, split_words, switch
from tralfm_core.cli.progress_bar import progress_bar
from tralfm_core.evaluation import (
    METHODS,
    FitResult,
    FitSpec,
    StudySettings,
    estimate_seconds,
    failures,
    forecast_table,
    methods_table,
    paper_study,
    plan_fits,
    quick_study,
    suggest_k,
    summary_table,
)
from tralfm_core.evaluation.forecasts import forecast_text
from tralfm_core.workspace import StudyInfo, Workspace
from tralfm_core.workspace.evaluating import run_study

_PRESETS = {"quick": quick_study, "paper": paper_study}
_REFERENCE = "markov"
_ALL_FAILED = 1


def _option(*flags: str, metavar: str, description: str, default: object) -> Any:
    """An option that is None unless given, so that it overrides a preset only then."""
    shown = ",".join(f"{each:g}" for each in default) if isinstance(default, tuple) else str(default)
    return typer.Option(*flags, metavar=metavar, help=description, show_default=shown)


def evaluate(
    dataset: StoredDataset,
    methods: Annotated[
        str | None, _option(metavar="a,b", description=f"Any of {', '.join(METHODS)}.", default="all")
    ] = None,
    k: Annotated[
        str | None, _option("-k", metavar="10,20", description="Numbers of factors.", default=DEFAULT_K_TEXT)
    ] = None,
    r: Annotated[
        str | None, _option("-r", metavar="1,2", description="Values of r.", default=StudySettings.r_values)
    ] = None,
    bin_hours: Annotated[
        str | None,
        _option(metavar="1,2", description="Sizes of time bin.", default=StudySettings.bin_hours_values),
    ] = None,
    folds: Annotated[
        int | None, _option(metavar="N", description="Folds of whole trips.", default=StudySettings.folds)
    ] = None,
    folds_run: Annotated[
        int | None, _option(metavar="N", description="Run only the first N folds.", default="all")
    ] = None,
    split: Annotated[
        str | None,
        _option(
            metavar="folds|latest",
            description="latest tests on the latest tenth.",
            default=StudySettings.split,
        ),
    ] = None,
    iterations: Annotated[
        int | None, _option(metavar="N", description="Sweeps for each fit.", default=StudySettings.iterations)
    ] = None,
    seed: Annotated[
        int | None, _option(metavar="S", description="The random seed.", default=StudySettings.seed)
    ] = None,
    partial_models: Annotated[
        bool,
        switch("--partial-models", "Add the paper's model without its vehicle term, time term and both."),
    ] = False,
    preset: Annotated[
        Literal["quick", "paper"] | None,
        typer.Option(help="Every curve on two folds, or the paper's protocol. Other options change it."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    dry_run: Annotated[bool, switch("--dry-run", "Only count the fits and estimate the time.")] = False,
    as_json: AsJson = False,
) -> int:
    """Each fit is stored as it ends, so a study that is repeated or widened runs only what is new."""
    chosen: dict[str, Any] = {
        "methods": None if methods is None else split_words(methods.lower()),
        "k_values": None if k is None else split_numbers(k, int, "-k"),
        "r_values": None if r is None else split_numbers(r, int, "-r"),
        "bin_hours_values": None if bin_hours is None else split_numbers(bin_hours, float, "--bin-hours"),
        "folds": folds,
        "folds_run": folds_run,
        "split": split,
        "iterations": iterations,
        "seed": seed,
    }
    workspace = Workspace()
    dataset_id = workspace.datasets.id_of(dataset)
    data = workspace.datasets.load(dataset_id)
    base = _PRESETS[preset](data) if preset else StudySettings()
    settings = replace(base, **{name: value for name, value in chosen.items() if value is not None})
    wants_partial = partial_models or (base.partial_models and "tralfm" in settings.methods)
    settings = replace(settings, partial_models=wants_partial)

    specs, finished = plan_fits(data, settings), workspace.studies.finished_keys(dataset_id)
    to_run = [spec for spec in specs if spec.key not in finished]
    seconds = estimate_seconds(data, to_run)
    del data
    if dry_run and as_json:
        say_json({"fits": len(specs), "fits_to_run": len(to_run), "estimated_seconds": seconds})
    elif dry_run:
        say(_plan(specs, to_run, seconds))
    if dry_run:
        return 0

    tell(_plan(specs, to_run, seconds))
    study = workspace.studies.register(dataset_id, settings)
    with progress_bar("The finished fits are stored. Run the same command to go on.") as progress:
        run_study(workspace, dataset_id, study.id, scheduler=scheduler, progress=progress)
    results = workspace.studies.results(study)
    _show(study, results, as_json)
    return 0 if any(result.error is None for result in results) else _ALL_FAILED


def _plan(specs: Sequence[FitSpec], to_run: Sequence[FitSpec], seconds: float) -> str:
    count = f"Fits: {len(specs):,}, of which {len(specs) - len(to_run):,} are stored."
    time = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
    return f"{count} The rest would take about {time} on this machine." if to_run else count


def _show(study: StudyInfo, results: Sequence[FitResult], as_json: bool) -> None:
    summary, failed = _rows(summary_table(results)), _rows(failures(results))
    comparison = _rows(methods_table(results, _REFERENCE, **study.main._asdict()))
    suggestion, forecasts = suggest_k(results), _rows(forecast_table(results))
    if as_json:
        suggested_k = suggestion[0] if suggestion else None
        say_json(
            {"results": summary, "comparison": comparison, "suggested_k": suggested_k, "failures": failed}
            | {"forecasts": {row["measure"]: row["value"] for row in forecasts}}
        )
    else:
        header = ("Method", "K", "r", "Bin (h)", "Top 1", "Top 5", "PMI", "NPMI")
        say_table(map(_summary_line, summary), (*header, "Stability", "Queries", "Seconds"))
        if any(row["unfilled_pmi"] is not None for row in summary):
            say("* Over filled routes, so not comparable with other rows. --json has unfilled_pmi too.")
        if len(comparison) > 1:
            _say_comparison(comparison)
        if forecasts:
            say("\nThe blend's forecasts, on the same queries")
            say_table(
                ([row["label"], forecast_text(row["value"])] for row in forecasts), ("Measure", "Value")
            )
        if suggestion:
            say(f"\nSuggested: K = {suggestion[0]}. {suggestion[1]}")
    for failure in failed:
        tell(f"Warning: {failure['fit']} failed. {failure['error']}")


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """With plain numbers, and None for whatever is missing."""
    return json.loads(table.to_json(orient="records", double_precision=15))


def _summary_line(row: dict[str, Any]) -> list[str]:
    terms = (("vehicles", row["use_objects"]), ("time", row["use_time"]))
    without = " and ".join(term for term, used in terms if not used)
    return [
        f"{row['method']} without {without}" if without else row["method"],
        *(figure(row[name], "g") for name in ("k", "r", "bin_hours")),
        *(figure(row[name]) for name in ("top1", "top5")),
        *(figure(row[name]) + "*" * (row["unfilled_pmi"] is not None) for name in ("pmi", "npmi")),
        figure(row["stability"], ".2f"),
        f"{row['queries']:,}",
        figure(row["seconds"], ".1f"),
    ]


def _say_comparison(rows: Sequence[dict[str, Any]]) -> None:
    paired = any(row["method"] == _REFERENCE for row in rows)

    def cells(row: dict[str, Any], top: str) -> list[str]:
        score = [figure(row[top]), f"{figure(row[f'{top}_low'])} to {figure(row[f'{top}_high'])}"]
        p = row[f"{top}_p"]
        test = [
            figure(row[f"{top}_difference"], "+.3f"),
            "<0.001" if p is not None and p < 0.001 else figure(p),
        ]
        return score + test * paired

    columns = ["95% interval", *["Gain", "p"] * paired]
    say("\nOn the same queries" + f", with paired t-tests against {_REFERENCE}" * paired)
    say_table(
        ([row["method"], figure(row["k"], "g"), *cells(row, "top1"), *cells(row, "top5")] for row in rows),
        ["Method", "K", "Top 1", *columns, "Top 5", *columns],
    )
