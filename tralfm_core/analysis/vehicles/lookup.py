"""Single objects: finding one by part of its id, its trips, and those most like it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tralfm_core.analysis.vehicles.clusters import Clusters
from tralfm_core.analysis.vehicles.profiles import similar_objects, trajectories_of, trip_counts
from tralfm_core.clock import wall_seconds
from tralfm_core.model import FactorModel


class ObjectFinder:
    """Over the objects that the model learnt from, those with most trips first."""

    def __init__(self, model: FactorModel) -> None:
        self.trips = trip_counts(model)
        self.codes = np.argsort(-self.trips, kind="stable")[: np.count_nonzero(self.trips)]
        self._folded = pd.Series(model.dataset.object_ids[self.codes], dtype="str").str.lower()

    def find(self, text: str, most: int) -> NDArray[np.int64]:
        """The codes of the ids that hold this text in any case. A whole id comes first."""
        if not (text := text.strip().lower()):
            return self.codes[:most]
        whole = (self._folded == text).to_numpy()
        part = self._folded.str.contains(text, regex=False).to_numpy() & ~whole
        return np.concatenate([self.codes[whole], self.codes[part][:most]])[:most]


def trip_table(model: FactorModel, object_code: int) -> pd.DataFrame:
    """The object's trips, each with the number of the factor that explains most of it."""
    dataset, chosen = model.dataset, trajectories_of(model, object_code)
    trips = dataset.trajectories
    firsts, lasts = trips.starts[chosen], trips.starts[chosen + 1] - 1
    factors = pd.array(model.trajectory_mixes(chosen).argmax(axis=1) + 1, dtype="Int64")
    factors[model.units.lengths[chosen] == 0] = pd.NA
    return pd.DataFrame(
        {
            "start": wall_seconds(trips.times_s[firsts], dataset.timezone).astype("datetime64[s]"),
            "minutes": (trips.times_s[lasts] - trips.times_s[firsts]) / 60,
            "from": dataset.locations.names[trips.locations[firsts]],
            "to": dataset.locations.names[trips.locations[lasts]],
            "locations": trips.lengths[chosen],
            "factor": factors,
        }
    )


def similar_table(
    model: FactorModel, clusters: Clusters, object_code: int, top: int, min_trips: int
) -> pd.DataFrame:
    """Likeness is 1 less the Hellinger distance between two profiles."""
    codes, distances = similar_objects(model, object_code, top, min_trips=min_trips)
    return pd.DataFrame(
        {
            "vehicle": model.dataset.object_ids[codes],
            "likeness": 1 - distances,
            "trips": trip_counts(model)[codes],
            "cluster": clusters.numbers_of(codes),
        }
    )
