"""A comparison as tables, for the page, the export, the command line and notebooks alike."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.change.comparison import ALL, Comparison
from tralfm_core.analysis.change.intervals import Estimates
from tralfm_core.analysis.change.roads import RoadChanges
from tralfm_core.analysis.change.unusual_days import DayByDay
from tralfm_core.analysis.factors.summaries import FactorSummary

Factors = Sequence[FactorSummary]
OTHER_COLUMNS = ("Unexplained trips", "All trips")


def column_labels(factors: Factors) -> list[str]:
    return [*(factor.label for factor in factors), *OTHER_COLUMNS]


def change_order(comparison: Comparison) -> NDArray[np.int64]:
    """The factors and the unexplained trips: significant changes first, and the largest first."""
    trips = comparison.trips
    return np.lexsort((-abs(trips.after - trips.before)[:ALL], ~trips.significant[:ALL]))


def changes_table(comparison: Comparison, factors: Factors) -> pd.DataFrame:
    """A row for each factor, then two without a number: the unexplained trips, and all."""
    start, travel = comparison.start_minutes, comparison.log_minutes
    return pd.DataFrame(
        _identities(factors)
        | _rates(comparison.trips)
        | {
            "start_shift_minutes": start.after - start.before,
            "start_significant": start.significant,
            "minutes_before": np.exp(travel.before),
            "minutes_after": np.exp(travel.after),
            "minutes_significant": travel.significant,
        }
    )


def roads_table(roads: RoadChanges) -> pd.DataFrame:
    """The significant changes first, and the largest first among them."""
    ids = roads.locations.ids[roads.ends]
    table = pd.DataFrame(
        {"route": roads.names, "location_1": ids[:, 0], "location_2": ids[:, 1]} | _rates(roads.passages)
    )
    return table.iloc[np.lexsort((-abs(roads.gains), ~roads.passages.significant))].reset_index(drop=True)


def days_table(series: DayByDay, factors: Factors) -> pd.DataFrame:
    """A row for each whole day and each column. Gaps have no rows."""
    whole, width = series.whole, series.counts.shape[1]
    table = pd.DataFrame(_identities(factors)).iloc[np.tile(np.arange(width), np.count_nonzero(whole))]
    table.insert(0, "date", np.repeat(series.days[whole], width).astype("datetime64[D]").astype(str))
    return table.reset_index(drop=True).assign(
        trips=series.counts[whole].ravel().astype(np.int64),
        usual=series.usual[whole].ravel(),
        stands_out=series.unusual[whole].ravel(),
    )


def _identities(factors: Factors) -> dict[str, object]:
    return {
        "number": pd.array([*(factor.number for factor in factors), None, None], "Int64"),
        "name": [*(factor.name for factor in factors), *OTHER_COLUMNS],
    }


def _rates(rates: Estimates) -> dict[str, object]:
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = rates.after / rates.before
    interval = {"low": rates.low, "high": rates.high, "significant": rates.significant}
    return {"before": rates.before, "after": rates.after, "ratio": ratio, **interval}
