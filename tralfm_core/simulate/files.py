"""Write the simulated city's files, a day at a time."""

import gzip
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from io import BufferedIOBase
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from tralfm_core.clock import DAY_S, HOUR_S
from tralfm_core.simulate.backdrop import backdrop
from tralfm_core.simulate.cameras import Cameras, put_up_cameras, record
from tralfm_core.simulate.drivers import KINDS, Drivers, daily_trips, recruit
from tralfm_core.simulate.plan import BRIDGES, degrees
from tralfm_core.simulate.routes import Ints, Router, plan_routes
from tralfm_core.simulate.streets import Streets, lay_streets
from tralfm_core.simulate.taxis import HEADER, daily_fares, porto_rows

_FIRST_MONDAY_S = int(np.datetime64("2025-03-03", "s").astype(np.int64))  # the city's clock is UTC
_SAMPLE_DAYS = 28
_CLOSED_BRIDGE, _CLOSED_DAYS, _CALLED_OFF_SHARE = "Old Bridge", 7, 1 / 3
_MISFILED_SHARE = 0.003
_PORTO_TAXIS = 442
_PORTO_TRIPS_A_DAY = 4700
_TRAJECTORIES_A_VEHICLE_DAY = 1.0  # roughly; it only sets the days over which visitors come


def write_sample(folder: Path) -> None:
    """The files of the project's data folder."""
    folder.mkdir(parents=True, exist_ok=True)
    streets, router = _city()
    rng = np.random.default_rng(0)
    cameras = put_up_cameras(streets, router, 140, rng)
    drivers = recruit(router, 2200, _SAMPLE_DAYS, rng)
    days = islice(_daily_records(cameras, drivers, _MISFILED_SHARE, rng), _SAMPLE_DAYS)
    _write_records(folder / "passages.csv.gz", days, cameras, drivers)
    _write_cameras(folder / "cameras.csv", cameras)
    kinds = pd.DataFrame({"vehicle": _plates(drivers), "kind": [KINDS[kind].name for kind in drivers.kinds]})
    _write_table(folder / "drivers.csv.gz", kinds)
    _write_fares(folder / "taxi_trips.csv.gz", 5000, 40, _SAMPLE_DAYS, rng)
    (folder / "city.geojson").write_bytes(
        json.dumps(backdrop(streets), separators=(",", ":")).encode() + b"\n"
    )
    _write_records(folder / "passages_closure.csv.gz", _closure_records(cameras, drivers), cameras, drivers)


def _closure_records(cameras: Cameras, drivers: Drivers) -> Iterator[Ints]:
    """The week after the sample. Some outings over a closed bridge are called off, and the rest go round."""
    rng, (streets, usual), router = np.random.default_rng(1), _city(), _city(_CLOSED_BRIDGE)[1]
    for trips in islice(daily_trips(router, drivers, rng), _CLOSED_DAYS):
        trip, node, _ = usual.drive(trips)
        outings = np.unique(trip[node == _middle_of(_CLOSED_BRIDGE, streets)] // 2)  # each is out and back
        called_off = outings[rng.random(len(outings)) < _CALLED_OFF_SHARE]
        made = trips.take(np.flatnonzero(~np.isin(np.arange(len(trips)) // 2, called_off)))
        yield record(cameras, router, made, _MISFILED_SHARE, rng) + np.array(
            [[0], [0], [_SAMPLE_DAYS * DAY_S]]
        )


def _middle_of(bridge: str, streets: Streets) -> int:
    return int(np.median(streets.bridges()[BRIDGES.index(bridge)]))


def write_passages(
    path: Path | str,
    locations_path: Path | str,
    *,
    trajectories: int,
    vehicles: int,
    cameras: int,
    seed: int = 0,
) -> None:
    """Passage records and their camera table for benchmarks, over as many days as the trajectories take.

    Far more records are misfiled than in the sample, to give about as many sequences as the paper's data has.
    """
    streets, router = _city()
    rng = np.random.default_rng(seed)
    network = put_up_cameras(streets, router, cameras, rng)
    drivers = recruit(
        router, vehicles, max(1, int(trajectories / vehicles / _TRAJECTORIES_A_VEHICLE_DAY)), rng
    )
    days = _first_trajectories(_daily_records(network, drivers, 0.1, rng), trajectories)
    _write_records(Path(path), days, network, drivers)
    _write_cameras(Path(locations_path), network)


def write_taxi_trips(path: Path | str, *, trips: int, seed: int = 0) -> None:
    """Trips in the Porto layout for benchmarks, by a fleet as large and as busy as Porto's."""
    days = max(7, round(trips / _PORTO_TRIPS_A_DAY))
    _write_fares(Path(path), trips, _PORTO_TAXIS, days, np.random.default_rng(seed))


@cache
def _city(closed_bridge: str = "") -> tuple[Streets, Router]:
    """The same streets whatever the traffic's seed, so that one backdrop fits all files."""
    rng = np.random.default_rng(0)
    streets = lay_streets(rng)
    closed = _middle_of(closed_bridge, streets) if closed_bridge else -1
    return streets, plan_routes(streets, rng, closed)


def _daily_records(
    cameras: Cameras, drivers: Drivers, misfiled_share: float, rng: np.random.Generator
) -> Iterator[Ints]:
    router = _city()[1]
    for trips in daily_trips(router, drivers, rng):
        if len(trips):
            yield np.hstack(
                [record(cameras, router, batch, misfiled_share, rng) for batch in trips.batches()]
            )


def _first_trajectories(days: Iterator[Ints], wanted: int) -> Iterator[Ints]:
    """Stop once the records hold that many runs of three or more with no gap of an hour."""
    for records in days:
        vehicles, _, times_s = records
        ends = np.flatnonzero(np.append((np.diff(vehicles) != 0) | (np.diff(times_s) >= HOUR_S), True)) + 1
        ends = ends[np.diff(ends, prepend=0) >= 3]
        if len(ends) >= wanted:
            yield records[:, : ends[:wanted].max(initial=0)]
            return
        wanted -= len(ends)
        yield records


def _plates(drivers: Drivers) -> list[str]:
    width = len(str(len(drivers.kinds)))
    return [f"SIM-{number + 1:0{width}d}" for number in range(len(drivers.kinds))]


def _write_records(path: Path, days: Iterable[Ints], cameras: Cameras, drivers: Drivers) -> None:
    """Each day's records by vehicle, which packs into much less than an order by time."""
    plates, camera_ids = pa.array(_plates(drivers)), pa.array(cameras.ids)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with _created(path) as file:
        file.write(b"vehicle,camera,time\n")
        for vehicles, seen_by, times_s in days:
            times = pa.array(times_s + _FIRST_MONDAY_S, pa.timestamp("s"))
            table = pa.table(
                {"vehicle": plates.take(vehicles), "camera": camera_ids.take(seen_by), "time": times}
            )
            text = pa.BufferOutputStream()
            pyarrow.csv.write_csv(table, text, options)
            file.write(text.getvalue())


def _write_cameras(path: Path, cameras: Cameras) -> None:
    lon, lat = degrees(cameras.points).round(5).T
    _write_table(
        path, pd.DataFrame({"camera": cameras.ids, "name": cameras.names, "longitude": lon, "latitude": lat})
    )


def _write_fares(path: Path, trips: int, taxis: int, days: int, rng: np.random.Generator) -> None:
    streets, router = _city()
    with _created(path) as file:
        file.write(HEADER)
        for fares in daily_fares(router, trips, taxis, days, rng):
            for batch in fares.batches():
                file.write(porto_rows(streets, router, batch, _FIRST_MONDAY_S, rng))


def _write_table(path: Path, table: pd.DataFrame) -> None:
    with _created(path) as file:
        file.write(table.to_csv(index=False, lineterminator="\n").encode())


@contextmanager
def _created(path: Path) -> Iterator[BufferedIOBase]:
    """Gzipped if the name says so, with no time or name inside, so that the same rows give the same bytes."""
    with path.open("wb") as file:
        if path.suffix == ".gz":
            with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
                yield packed
        else:
            yield file
