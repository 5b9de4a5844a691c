"""`tralfm compare`."""

from collections.abc import Sequence
from typing import Annotated, Any

import pandas as pd
import typer

from tralfm_core.analysis.change.comparison import ALL, UNEXPLAINED, Comparison
from tralfm_core.analysis.change.sentences import (
    change_text,
    findings,
    interval_text,
    method_text,
    period_text,
    rate_text,
    unusual_day_texts,
)
from tralfm_core.analysis.change.tables import changes_table, column_labels, roads_table
from tralfm_core.analysis.factors.summaries import FactorSummary
from tralfm_core.calendars import date_of
from tralfm_core.cli.console import say, say_json, say_table
from tralfm_core.cli.options import AsJson, StoredModel
from tralfm_core.cli.progress_bar import progress_bar
from tralfm_core.workspace import Workspace
from tralfm_core.workspace.assigning import read_periods

_PERIOD = "A dataset's name, or dates in the model's own data, as 2008-05-17..2008-05-28."


def compare(
    model: StoredModel,
    before: Annotated[str, typer.Option(metavar="PERIOD", help=_PERIOD)],
    after: Annotated[str, typer.Option(metavar="PERIOD", help="The same, for the second period.")],
    as_json: AsJson = False,
) -> None:
    """The factors stay as they are. `tralfm export` takes the same two periods, for a report and tables."""
    workspace = Workspace()
    loaded = workspace.models.load(workspace.models.id_of(model))
    with progress_bar() as progress:
        comparison = Comparison(*read_periods(workspace, loaded, (before, after), progress))
    factors = workspace.models.named_factors(loaded)
    if as_json:
        say_json(_as_json(comparison, factors))
        return
    if loaded.model.dataset.simulated:
        say("The data is simulated.\n")
    say(f"Before: {period_text(comparison.before)}\nAfter:  {period_text(comparison.after)}")
    say(f"{method_text(comparison)}\n")
    for sentence in (
        *map(str, findings(comparison, factors)),
        *(f"Take care. {each}" for each in comparison.caveats),
    ):
        say(sentence)
    say("\nTrips a day. * marks a change that is more than days vary.")
    trips = comparison.trips
    columns = (trips.before, trips.after, trips.low, trips.high, trips.significant, column_labels(factors))
    rows = (
        (
            rate_text(first),
            rate_text(second),
            change_text(first, second),
            interval_text(low, high),
            "*" * int(clear),
            label,
        )
        for first, second, low, high, clear, label in zip(*columns, strict=True)
    )
    say_table(rows, ("Before", "After", "Change", "Interval", "", "Factor"))
    if texts := unusual_day_texts(comparison.day_by_day, factors):
        say("\nDays that stand out")
        say("\n".join(texts.values()))


def _as_json(comparison: Comparison, factors: Sequence[FactorSummary]) -> dict[str, Any]:
    table, roads = changes_table(comparison, factors), roads_table(comparison.roads)
    before, after = comparison.unexplained
    texts = unusual_day_texts(comparison.day_by_day, factors)
    return {
        "factors": _records(table[:UNEXPLAINED]),
        "unexplained": {"before": before, "after": after},
        "total": _records(table.drop(columns=["number", "name"]))[ALL],
        "roads": _records(roads[roads["significant"]]),
        "unusual_days": [{"date": date_of(day).isoformat(), "text": text} for day, text in texts.items()],
        "findings": list(map(str, findings(comparison, factors))),
        "method": method_text(comparison),
        "warnings": list(comparison.caveats),
    }


def _records(table: pd.DataFrame) -> list[Any]:
    return table.to_dict("records")
