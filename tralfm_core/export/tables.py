"""A model as the tables and the GeoJSON that are exported."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.factors.summaries import (
    FactorSummary,
    factor_routes,
    factor_table,
    route_table,
    time_table,
)
from tralfm_core.analysis.vehicles.grouping import Grouping
from tralfm_core.analysis.vehicles.profiles import object_profiles, trip_counts
from tralfm_core.clock import wall_seconds
from tralfm_core.export.geojson import line_geometry
from tralfm_core.figures.maps.geometry import straight_steps
from tralfm_core.figures.maps.scene import Scene
from tralfm_core.figures.theme import factor_colour
from tralfm_core.model import FactorModel

EXPORTED_ROUTES = 150
_CELLS_AT_A_TIME = 2_000_000

Factors = Sequence[FactorSummary]


def factors_table(model: FactorModel, factors: Factors) -> pd.DataFrame:
    table = factor_table(model, factors).rename(columns={"number": "factor"})
    table.insert(list(table).index("npmi") + 1, "colour", table["factor"].map(factor_colour))
    return table


def sequence_tables(model: FactorModel, factors: Factors) -> Iterator[pd.DataFrame]:
    for factor in factors:
        routes = factor_routes(model, factor.index, EXPORTED_ROUTES)
        ids = model.locations.ids[routes.locations]
        stops = {f"location_{step + 1}": ids[:, step] for step in range(ids.shape[1])}
        table = route_table(model, routes).assign(**stops)
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        yield _of_factor(factor, table)


def time_tables(model: FactorModel, factors: Factors) -> Iterator[pd.DataFrame]:
    return (_of_factor(factor, time_table(model, model.time_counts[:, factor.index])) for factor in factors)


def trip_mix_tables(model: FactorModel) -> Iterator[pd.DataFrame]:
    """θ for every training trip, in parts, since the whole can be larger than the model."""
    dataset, trips = model.dataset, model.dataset.trajectories
    for chosen in np.array_split(np.arange(len(trips)), 1 + len(trips) * model.k // _CELLS_AT_A_TIME):
        starts = wall_seconds(trips.times_s[trips.starts[chosen]], dataset.timezone).astype("datetime64[s]")
        known = {"vehicle": dataset.object_ids[trips.objects[chosen]], "start": starts}
        yield _with_shares(known | {"locations": trips.lengths[chosen]}, model.trajectory_mixes(chosen))


def clusters_table(grouping: Grouping) -> pd.DataFrame:
    rows = [{"cluster": each.number, "name": each.name, "vehicles": each.size} for each in grouping.summaries]
    return _with_shares(rows, grouping.clusters.profiles)


def members_table(model: FactorModel, grouping: Grouping) -> pd.DataFrame:
    objects = grouping.clusters.objects
    known = {"vehicle": model.dataset.object_ids[objects], "cluster": grouping.clusters.numbers}
    return _with_shares(known | {"trips": trip_counts(model)[objects]}, object_profiles(model, objects))


def routes_geojson(scene: Scene, factors: Factors) -> dict[str, Any]:
    """A line for each top sequence whose locations all have coordinates, along any streets."""
    model, features = scene.model, []
    for factor in factors:
        routes = factor_routes(model, factor.index, EXPORTED_ROUTES)
        shared = {"factor": factor.number, "name": factor.name, "stroke": factor_colour(factor.number)}
        rows = route_table(model, routes).to_dict("records")
        placed = np.flatnonzero(model.locations.placed[routes.locations].all(axis=1)).tolist()
        features += [
            {
                "type": "Feature",
                "properties": {**shared, "rank": at + 1, **rows[at], **about},
                "geometry": line_geometry(points),
            }
            for at, (points, about) in zip(placed, _route_lines(scene, routes.locations[placed]), strict=True)
        ]
    credit = {"attribution": scene.streets.credit} if scene.streets and scene.streets.credit else {}
    return {"type": "FeatureCollection", **credit, "features": features}


def _route_lines(
    scene: Scene, stops: NDArray[np.integer]
) -> Iterator[tuple[NDArray[np.float64], dict[str, Any]]]:
    points = scene.locations.points[stops]
    if scene.streets is None or scene.router is None:
        yield from ((line, {}) for line in points)
        return
    follows = "likely way" if scene.follows_likely_ways else "matched streets"
    for way in scene.router.lines(stops, straight_steps(points)):
        way_ids = [each for each, _ in groupby(scene.streets.way_ids[way.segments].tolist()) if each]
        yield way.points, {"line": follows if len(way.segments) else "straight", "osm_way_ids": way_ids}


def _of_factor(factor: FactorSummary, table: pd.DataFrame) -> pd.DataFrame:
    table.insert(0, "factor", factor.number)
    table.insert(1, "name", factor.name)
    return table


def _with_shares(known: Any, shares: NDArray[np.float64]) -> pd.DataFrame:
    names = [f"factor_{number}" for number in range(1, shares.shape[1] + 1)]
    return pd.concat([pd.DataFrame(known), pd.DataFrame(shares.round(5), columns=names)], axis=1)
