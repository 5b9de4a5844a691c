"""`tralfm train`."""

from typing import Annotated, Any

import typer

from tralfm_core.calendars import USUAL_CALENDAR, read_calendar
from tralfm_core.cli.commands.factors import say_overview
from tralfm_core.cli.console import figure, say, say_json, tell
from tralfm_core.cli.model_json import settings_json
from tralfm_core.cli.options import AsJson, StoredDataset, switch
from tralfm_core.cli.progress_bar import progress_bar
from tralfm_core.errors import TralfmError
from tralfm_core.figures.wording import habit_sentences
from tralfm_core.model import ModelSettings
from tralfm_core.model.settings import DEFAULT_ALPHA, default_k
from tralfm_core.progress import portion
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.training import complete_model, train_model

DEFAULT_K_TEXT = f"{default_k('passages')} for passage records, {default_k('gps')} for GPS"
_EXPERTS = "For experts"


def _expert(description: str, metavar: str = "X") -> Any:
    return typer.Option(help=description, metavar=metavar, rich_help_panel=_EXPERTS)


def train(
    dataset: StoredDataset,
    name: Annotated[str, typer.Option(metavar="MODEL", help="The new model's name.")],
    k: Annotated[
        int | None,
        typer.Option("-k", metavar="K", help="The number of factors.", show_default=DEFAULT_K_TEXT),
    ] = None,
    r: Annotated[int, typer.Option("-r", metavar="R", help="A route is R + 1 locations.")] = ModelSettings.r,
    bin_hours: Annotated[
        float, typer.Option(metavar="H", help="The size of a time bin. It must divide 24.")
    ] = ModelSettings.bin_hours,
    paper: Annotated[bool, switch("--paper", "The paper's own model and sampler, exactly.")] = False,
    factors_only: Annotated[
        bool, switch("--factors-only", "Skip the stability refits, and fit the predictor when first used.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the refits on this Dask scheduler's workers.")
    ] = None,
    weekend: Annotated[
        str | None,
        typer.Option(metavar="DAYS", help="Such as fri,sat.", show_default="sat,sun, or the country's"),
    ] = None,
    holidays: Annotated[
        str | None,
        typer.Option(
            metavar="COUNTRY|FILE", help="Days off too: a code such as PT or US-CA, or a file of dates."
        ),
    ] = None,
    iterations: Annotated[
        int,
        typer.Option(metavar="N", help="Passes over the data. The default model stops once it has settled."),
    ] = ModelSettings.iterations,
    seed: Annotated[int, typer.Option(metavar="S", help="The random seed.")] = ModelSettings.seed,
    threads: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="With --paper, one thread is the exact sampler.", show_default="as many as gain"
        ),
    ] = None,
    no_objects: Annotated[bool, switch("--no-objects", "Switch off the vehicle term.", _EXPERTS)] = False,
    no_time: Annotated[bool, switch("--no-time", "Switch off the time term.", _EXPERTS)] = False,
    alpha: Annotated[
        float | None,
        _expert(f"The prior on a trip's factors; {DEFAULT_ALPHA} if left out, or 50/K with --paper."),
    ] = None,
    beta: Annotated[float, _expert("The prior on routes.")] = ModelSettings.beta,
    eta: Annotated[float, _expert("The prior on vehicles.")] = ModelSettings.eta,
    gamma: Annotated[float, _expert("The prior on time bins.")] = ModelSettings.gamma,
    holdout_percent: Annotated[
        int, _expert("Keep this share of trips from training, to replay them.", metavar="N")
    ] = ModelSettings.holdout_percent,
    as_json: AsJson = False,
) -> None:
    """Settings that were trained before give the stored result. A run that broke off goes on where it was."""
    settings = ModelSettings(
        k=k,
        r=r,
        bin_hours=bin_hours,
        iterations=iterations,
        seed=seed,
        threads=threads,
        use_objects=not no_objects,
        use_time=not no_time,
        alpha=alpha,
        beta=beta,
        eta=eta,
        gamma=gamma,
        holdout_percent=holdout_percent,
        calendar=read_calendar(weekend, holidays),
        paper=paper,
    )
    workspace = Workspace()
    dataset_id = workspace.datasets.id_of(dataset)
    with progress_bar("Run the same command to go on from the last checkpoint.") as progress:
        info = train_model(
            workspace, dataset_id, name, settings, progress=portion(progress, 0, 1 if factors_only else 0.3)
        )
        if not factors_only:
            try:
                complete_model(workspace, info.id, portion(progress, 0.3, 1), scheduler)
            except TralfmError as error:
                if scheduler:
                    raise
                tell(f"Warning: {error}")  # the model, which is what was asked for, is stored
    if as_json:
        keys = ("name", "units", "sequences", "sampling_seconds", "log_likelihood", "pmi")
        say_json({key: getattr(info, key) for key in keys} | settings_json(info.settings))
        return
    used, passes = info.settings, info.iterations_run or info.settings.iterations
    say(
        f'Model "{info.name}": K = {used.k}, r = {used.r}, {used.bin_hours:g} h bins'
        + ", the paper's model" * used.paper
    )
    if used.calendar != USUAL_CALENDAR:
        say(f"Days off: {used.calendar}")
    say(
        f"{info.units:,} units of {info.sequences:,} sequences; {passes:,} iterations on "
        f"{used.threads} thread{'s' * (used.threads != 1)} took {info.sampling_seconds:,.1f} s"
    )
    for sentence in habit_sentences(info.habits):
        say(sentence)
    say(f"Log-likelihood {info.log_likelihood:,.0f}; mean PMI {figure(info.pmi, '.2f')}\n")
    factors = workspace.models.summaries(info.id)
    say_overview(factors)
    if empty := sum(not factor.share for factor in factors):
        say(f"\nThe data holds only {len(factors) - empty} patterns, so the other factors are empty.")
