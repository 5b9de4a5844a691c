"""What was assumed about the tables, in words for the report."""

from collections.abc import Sequence
from dataclasses import asdict

from tralfm_core.dataset import Shape
from tralfm_core.ingest.columns.guess import ROLE_WORDS
from tralfm_core.ingest.import_log import ImportLog
from tralfm_core.ingest.inspection.record_tables import RecordTable
from tralfm_core.ingest.options import ImportOptions
from tralfm_core.ingest.values.zones import StatedTimes

SHAPE_WORDS: dict[Shape, str] = {
    "passages": "passage records",
    "gps": "GPS points",
    "porto": "trips as polylines (Porto layout)",
}


def note_assumptions(parts: Sequence[RecordTable], options: ImportOptions, log: ImportLog) -> None:
    guess = parts[0].guess
    assert guess.shape is not None
    log.assumed["Shape"] = SHAPE_WORDS[guess.shape] + (", a trip packed in each row" if guess.packing else "")
    layouts = list(dict.fromkeys(map(_columns, {part.guess: part for part in parts}.values())))
    log.assumed["Columns"] = "; in other files, ".join(layouts[:3])
    if dates := sorted({part.date for part in parts if part.date}):
        days = dates[0] if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
        log.assumed["Date"] = f"{days} ({'as chosen' if dates == [options.date] else 'from the file names'})"
    elif options.date:
        log.notes.append("The times have dates of their own, so the chosen date was not used.")
    if guess.packing and not (guess.packing.time or guess.time_packing):
        log.notes.append("The packed trips have no times on the way, so each record has its trip's time.")
    for doubt in dict.fromkeys(doubt for part in parts for doubt in part.guess.doubts):
        log.warn(doubt)


def _columns(part: RecordTable) -> str:
    sources = asdict(part.guess.columns)
    if part.location_id:
        sources["location"] = part.named_by
    sources["object"] = sources["object"] or (part.named_by if part.has_vehicles else "none")
    return ", ".join(
        f"{ROLE_WORDS[role]}: {source}" + (" (from its values)" if role in part.guess.by_values else "")
        for role, source in sources.items()
        if source
    )


def stated_times(parts: Sequence[RecordTable]) -> StatedTimes:
    zones = (part.table.timezones.get(part.guess.columns.time or "") for part in parts)
    return StatedTimes(next(filter(None, zones), None), next(filter(None, (p.utc_reason for p in parts)), ""))
