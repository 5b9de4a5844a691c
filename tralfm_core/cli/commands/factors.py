"""`tralfm factors`."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from tralfm_core.analysis.factors.glance import glance_of
from tralfm_core.analysis.factors.summaries import FactorSummary, describe_factor, factor_routes, route_texts
from tralfm_core.api.model import DEFAULT_ROWS
from tralfm_core.cli.console import figure, say, say_json, say_table
from tralfm_core.cli.options import AsJson, StoredModel
from tralfm_core.figures.wording import glance_rows, length_and_duration, stability_text, volume_text
from tralfm_core.model import FactorModel
from tralfm_core.workspace import Workspace

_TOP_BINS = 5  # as in the paper's Table 3


def show_factors(
    model: StoredModel,
    top: Annotated[
        int, typer.Option(min=1, metavar="N", help="Routes and vehicles for each factor.")
    ] = DEFAULT_ROWS,
    as_json: AsJson = False,
) -> None:
    models = Workspace().models
    loaded = models.load(models.id_of(model))
    summaries, dataset = models.named_factors(loaded), loaded.model.dataset
    factors = [describe_factor(loaded.model, summary, top) for summary in summaries]
    if as_json:
        say_json({"factors": factors})
        return
    if dataset.simulated:
        say("The data is simulated.\n")
    say_overview(summaries)
    for factor in factors:
        _say_factor(factor, loaded.model)


def say_overview(factors: Sequence[FactorSummary]) -> None:
    rows = (
        (str(each.number), f"{each.share:.1%}", figure(each.pmi, ".2f"), stability_text(each), each.name)
        for each in factors
    )
    say_table(rows, ("Factor", "Share", "PMI", "Stability", "Name"))


def _say_factor(factor: dict[str, Any], model: FactorModel) -> None:
    index = factor["number"] - 1
    routes = route_texts(model, factor_routes(model, index, len(factor["sequences"])))
    bins = sorted(factor["time_bins"], key=lambda each: -each["probability"])[:_TOP_BINS]
    sections = {
        "Routes": [
            (each, text.replace("→", ">")) for each, text in zip(factor["sequences"], routes, strict=True)
        ],
        "Times": [(each, f"{each['label']} (bin {each['bin']})") for each in bins],
        "Vehicles": [(each, each["id"]) for each in factor["objects"]],
    }
    say(f"\nFactor {factor['number']}: {factor['name']}")
    if glance := glance_of(model, index):
        figures = glance.figures
        size = f"{volume_text(figures)}, typically {length_and_duration(figures.km, figures.minutes)}"
        rows = [("Trips", size), *glance_rows(glance), ("Main route", " > ".join(glance.route))]
        say_table(rows, indent=2)
    for title, entries in sections.items():
        say(f"  {title}")
        say_table(((f"{each['probability']:.2%}", text) for each, text in entries), indent=4)
