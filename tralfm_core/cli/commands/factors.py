"""`tralfm factors`."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

from tralfm_core.analysis.factors.summaries import FactorSummary, describe_factor
from tralfm_core.api import DEFAULT_ROWS
from tralfm_core.cli.console import figure, say, say_json, say_table
from tralfm_core.cli.options import AsJson, StoredModel
from tralfm_core.dataset import Locations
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
        _say_factor(factor, dataset.locations)


def say_overview(factors: Sequence[FactorSummary]) -> None:
    rows = ((str(each.number), f"{each.share:.1%}", figure(each.pmi, ".2f"), each.name) for each in factors)
    say_table(rows, ("Factor", "Share", "PMI", "Name"))


def _say_factor(factor: dict[str, Any], places: Locations) -> None:
    def route(ids: list[str]) -> str:
        return " > ".join(places.names[places.codes[each]] for each in ids)

    bins = sorted(factor["time_bins"], key=lambda each: -each["probability"])[:_TOP_BINS]
    sections = {
        "Routes": [(each, route(each["locations"])) for each in factor["sequences"]],
        "Times": [(each, f"{each['label']} (bin {each['bin']})") for each in bins],
        "Vehicles": [(each, each["id"]) for each in factor["objects"]],
    }
    say(f"\nFactor {factor['number']}: {factor['name']}")
    for title, entries in sections.items():
        say(f"  {title}")
        say_table(((f"{each['probability']:.2%}", text) for each, text in entries), indent=4)
