"""Assigned trips with given daily counts, and small models to give trips to."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests.builders import dataset_of, trip
from tralfm_core.analysis.change.assigned import AssignedTrips
from tralfm_core.analysis.change.assignment import assign_trips
from tralfm_core.analysis.change.comparison import Comparison
from tralfm_core.analysis.change.periods import DailyTrips, Period, period_of
from tralfm_core.calendars import USUAL_CALENDAR, day_of
from tralfm_core.clock import DAY_S, HOUR_S
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model

MONDAY = day_of(dt.date(2024, 3, 4))
NORTH, SOUTH = "A B C D E", "F G H I J"


def daily_of(counts, calendar=USUAL_CALENDAR, hours=(6, 22), minutes=10, first=MONDAY, zone="UTC", seed=0):
    """`counts` (days, K + 1) are trips by date from a Monday; the last column is the unexplained."""
    counts, rng = np.asarray(counts), np.random.default_rng(seed)
    days, factors = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    starts_s = (first + days) * DAY_S + rng.uniform(*np.multiply(hours, HOUR_S), len(days)).astype(np.int64)
    trips = AssignedTrips(
        counts.shape[1] - 1,
        factors.astype(np.int16),
        starts_s,
        (60 * minutes * rng.lognormal(0, 0.3, len(days))).astype(np.int32),
        rng.integers(50, size=len(days)).astype(np.uint64),
        dataset_of("A B C").locations,
        np.zeros((0, 2), np.int32),
        np.zeros((0, 4), np.int32),
    )
    return by_day(trips, calendar, zone)


def by_day(trips, calendar=USUAL_CALENDAR, zone="UTC"):
    model = SimpleNamespace(settings=ModelSettings(calendar=calendar), dataset=SimpleNamespace(timezone=zone))
    return DailyTrips(trips, model)


def between(daily, before, after):
    return Comparison(Period(daily, np.array(before)), Period(daily, np.array(after)))


def traffic(paths, start="2024-03-04", days=14, fleet="car", **options):
    """`paths` says how many trips a day take each path, each by a vehicle of its own, through the day."""
    daily = [path for path, count in paths.items() for _ in range(count)]
    return dataset_of(
        *(
            trip(path, f"{fleet}{number}", f"{date:%Y-%m-%d} {6 + number % 16:02d}:{number % 59:02d}")
            for date in pd.date_range(start, periods=days)
            for number, path in enumerate(daily)
        ),
        **options,
    )


def trained(dataset, k=2, **settings):
    return fit_model(
        dataset, ModelSettings(k=k, iterations=30, alpha=0.1, use_objects=False, use_time=False, **settings)
    )


def compared(model, other):
    """The model's own trips before, and another dataset after."""
    return Comparison(*(period_of(DailyTrips(assign_trips(model, each), model)) for each in (None, other)))
