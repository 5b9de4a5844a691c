"""`tralfm predict`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic_core import to_json

from tralfm_core.api.predicting import destination_of, location_rows, predict_unfinished, unix_seconds
from tralfm_core.cli.console import figure, say, say_json, say_table, tell
from tralfm_core.cli.options import AsJson, StoredModel, split_words
from tralfm_core.dataset import Dataset
from tralfm_core.errors import TralfmError
from tralfm_core.predict.answers import DEFAULT_TOP, METHODS, Prediction
from tralfm_core.workspace import LoadedModel, Workspace


def predict(
    model: StoredModel,
    path: Annotated[
        str | None, typer.Option(metavar="A,B,C", help="The ids or names of the locations so far.")
    ] = None,
    object_id: Annotated[
        str | None, typer.Option("--object", metavar="ID", help="The path's vehicle.")
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help='When it was at the last one, such as "2025-03-03 08:15".')
    ] = None,
    trips: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Unfinished trips, laid out as the dataset's files were."),
    ] = None,
    top: Annotated[
        int, typer.Option(min=1, metavar="N", help="Next locations and last places for each path.")
    ] = DEFAULT_TOP,
    method: Annotated[
        str, typer.Option(metavar="|".join(METHODS), help="tralfm is the paper's equation alone.")
    ] = METHODS[0],
    as_json: AsJson = False,
) -> None:
    """Give either --path or --trips."""
    if (path is None) == (trips is None):
        raise TralfmError("Give either one path (--path A,B,C) or a file of unfinished trips (--trips FILE).")
    if trips and (object_id or time):
        raise TralfmError("--object and --time go with --path. With --trips, the file gives both.")
    workspace = Workspace()
    loaded = workspace.models.load(workspace.models.id_of(model))
    if trips:
        _predict_trips(workspace, loaded, trips, top, method, as_json)
        return
    dataset, stops = loaded.model.dataset, split_words(path or "")
    time_s = None if time is None else unix_seconds(time, dataset)
    known_as = None if object_id is None else workspace.stored_object_id(dataset, object_id)
    answer = loaded.predictor.predict(stops, object_id=known_as, time_s=time_s, top=top, method=method)
    if as_json:
        say_json({"method": method, "predictions": [_entry(None, object_id, answer, dataset)]})
    elif answer.next:
        say_table(map(_line, location_rows(answer.next, dataset)), ("Probability", "Lon", "Lat", "Location"))
        say(f"\nTraining trips that went on from {' > '.join(answer.context)}: {answer.support_trips:,}")
    if answer.destination and not as_json:
        say(f"\nLikely end: {_ending(answer)}")
        places = location_rows(answer.destination.places, dataset)
        say_table(map(_line, places), ("Probability", "Lon", "Lat", "Place"))
    for note in answer.notes:
        tell(note)


def _predict_trips(
    workspace: Workspace, loaded: LoadedModel, file: Path, top: int, method: str, as_json: bool
) -> None:
    dataset = loaded.model.dataset
    key = workspace.pseudonym_key() if dataset.pseudonymised else None
    answered = predict_unfinished(loaded, [file], top, method, key)
    if as_json:
        entries = [_entry(trip.trip_id, trip.object_id, answer, dataset) for trip, answer in answered]
        # As `say_json`, which would take longer over a large batch than predicting it does.
        print(
            to_json(
                {"method": method, "predictions": entries}, indent=2, ensure_ascii=True, inf_nan_mode="null"
            ).decode()
        )
    else:
        rows = (
            (trip.trip_id or "-", trip.object_id or "-", _in_a_line(answer), _ending(answer))
            for trip, answer in answered
        )
        say_table(rows, ("Trip", "Vehicle", "Next locations", "Likely end"))
    if empty := sum(not answer.next for _, answer in answered):
        tell(f"Warning: {empty:,} of {len(answered):,} trips have no answer. Each has its reason.")


def _line(option: dict[str, Any]) -> list[str]:
    label = "  ".join(dict.fromkeys((option["location"], option["name"])))
    return [f"{option['probability']:.1%}", figure(option["lon"], ".5f"), figure(option["lat"], ".5f"), label]


def _in_a_line(answer: Prediction) -> str:
    options = ", ".join(f"{each.location} {each.probability:.1%}" for each in answer.next)
    return options or f"(none) {answer.reason}"


def _ending(answer: Prediction) -> str:
    if (end := answer.destination) is None:
        return ""
    return f"{end.name} in {end.minutes:.0f} min ({end.minutes_low:.0f} to {end.minutes_high:.0f})"


def _entry(
    trip_id: str | None, object_id: str | None, answer: Prediction, dataset: Dataset
) -> dict[str, Any]:
    return {
        "trip": trip_id,
        "object": object_id,
        "next": location_rows(answer.next, dataset),
        "context": answer.context,
        "support_trips": answer.support_trips,
        "notes": answer.notes,
        "reason": answer.reason,
        "destination": destination_of(answer, dataset),
    }
