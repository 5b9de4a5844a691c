"""Questions for the predictor and its answers as rows, for notebooks and the command line alike."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from tralfm_core.api.reading import Source, readable
from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.ingest import UnfinishedTrip
from tralfm_core.predict.answers import NextLocation, Prediction
from tralfm_core.workspace import LoadedModel
from tralfm_core.workspace.storage.root import known_object_id

MINUTES_TYPES = dict.fromkeys(("minutes", "minutes_low", "minutes_high"), "float64")


def predict_unfinished(
    loaded: LoadedModel,
    source: Source,
    top: int,
    method: str,
    pseudonym_key: bytes | None = None,
    destinations: bool = True,
) -> list[tuple[UnfinishedTrip, Prediction]]:
    """Each trip keeps the object id that the source gave it, so that the caller can match the answers."""
    from tralfm_core.ingest import read_unfinished
    from tralfm_core.places.streets.locating import relocated_unfinished

    dataset = loaded.model.dataset
    trips = known = relocated_unfinished(read_unfinished(readable(source), dataset), dataset)
    if pseudonym_key:
        known = [
            replace(
                trip, object_id=trip.object_id and known_object_id(dataset, trip.object_id, pseudonym_key)
            )
            for trip in trips
        ]
    answers = loaded.predictor.predict_many(known, top=top, method=method, destinations=destinations)
    return list(zip(trips, answers, strict=True))


def location_rows(options: Sequence[NextLocation], dataset: Dataset) -> list[dict[str, Any]]:
    """With coordinates, since a cell's id says nothing of where it is."""
    places = dataset.locations
    return [
        {"location": each.location, "name": each.name, "probability": each.probability}
        | {"lon": float(places.lon[each.code]), "lat": float(places.lat[each.code])}
        for each in options
    ]


def destination_of(answer: Prediction, dataset: Dataset) -> dict[str, Any] | None:
    if (end := answer.destination) is None:
        return None
    fields = {name: getattr(end, name) for name in ("lon", "lat", "location", "name", *MINUTES_TYPES)}
    return fields | {"places": location_rows(end.places, dataset)}


def unix_seconds(time: str | datetime | int, dataset: Dataset) -> int:
    """A time in any form that the dataset's files could have had. Without an offset it is the city's."""
    import pyarrow as pa

    from tralfm_core.ingest.import_log import ImportLog
    from tralfm_core.ingest.trips.layout import Layout
    from tralfm_core.ingest.values.times import Kind, read_times
    from tralfm_core.ingest.values.zones import absolute_ms

    problem = TralfmError(
        f'The time "{time}" cannot be read. Write a date and time such as "2025-03-03 08:15".'
    )
    try:
        times = read_times(pa.array([str(time).strip()]), Layout.from_json(dataset.layout).date_order)
    except TralfmError:
        raise problem from None
    if not np.isin(times.kinds, (Kind.WALL, Kind.ABSOLUTE)).all():
        raise problem
    return int(absolute_ms(times, dataset.timezone, ImportLog())[0] // 1000)
