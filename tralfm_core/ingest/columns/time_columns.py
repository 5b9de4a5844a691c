"""Which columns hold the time and the date."""

import numpy as np

from tralfm_core.ingest.columns.roles import Roles
from tralfm_core.ingest.values.vocabulary import is_filing_time, name_score, says_utc


def find_time(table: Roles) -> None:
    whole = table.named("time", lambda column: column.holds_times and not column.holds_dates)
    named = whole + [name for name in table.named("time", lambda c: c.holds_clocks) if name not in whole]
    # A time that many rows share, where another differs, is their trip's or their export's.
    finest = max((table.profiles[name].distinct for name in whole if not is_filing_time(name)), default=0)
    named.sort(key=lambda n: (is_filing_time(n), 3 * table.profiles[n].distinct < finest, says_utc(n)))
    if named and "time" not in table.settled:
        table.roles["time"] = named[0]
        table.settled.add("time")
        _doubt_time(table, named[0], [name for name in whole if name != named[0]])
    if table.named("date", lambda column: column.holds_dates):
        table.by_name("time", lambda column: column.numeric)  # 75640, or a share of the day
    table.by_name("time", lambda column: not column.values)
    found = table.free(lambda column: column.holds_times and not column.holds_dates)
    found = [name for name in found if not any(name_score(name, role) > 1 for role in ("trip", "object"))]
    # A long id can pass for a Unix time, but its values lie years apart.
    found.sort(key=lambda name: table.profiles[name].numeric and np.ptp(table.profiles[name].times.ms))
    table.by_value("time", found or table.free(lambda column: column.holds_clocks))
    table.by_name("time")
    table.by_value("time", table.named("date"))
    time = table.profiles.get(table.roles.get("time", ""))
    if time is not None and (time.holds_clocks or not time.holds_times or time.mostly(r"\d{1,6}$")):
        table.by_name("date", lambda column: column.holds_dates)
        table.by_value("date", table.free(lambda column: column.holds_dates and not column.mostly(r"\d{5}$")))


def _doubt_time(table: Roles, chosen: str, others: list[str]) -> None:
    rivals = [name for name in others if not (is_filing_time(name) or says_utc(name))]
    if rivals and name_score(chosen, "time") <= 2 and table.profiles[chosen].holds_times:
        table.doubts.append(
            f'Both "{chosen}" and "{rivals[0]}" hold times, and "{chosen}" was taken. If that is wrong, '
            "choose another (--time-column)."
        )
