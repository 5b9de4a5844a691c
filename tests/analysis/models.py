"""Models whose factors a test states itself."""

from dataclasses import replace

import numpy as np

from tests.builders import dataset_of
from tralfm_core.model import ModelSettings, build_units
from tralfm_core.model.fit import Checkpoint, fit_model

# Real spots, in the units of `places`.
PORTO = {
    name: (111 * lon, 111 * lat)
    for name, lon, lat in [
        ("Aliados", -8.611, 41.148),
        ("Bolhão", -8.606, 41.150),
        ("Francos", -8.636, 41.166),
        ("Foz", -8.672, 41.152),
        ("Terminal", -8.670, 41.237),
        ("Depot", -8.560, 41.180),
    ]
}


def model_of(*factors, places=None, **choices):
    """Each factor is a list of `trip`s with vehicles of its own, largest first.

    `places` gives each location's kilometres east and north; without it there are no coordinates.
    """
    dataset = dataset_of(*(each for factor in factors for each in factor), placed=False)
    if places:
        lon, lat = np.array([places[each] for each in dataset.locations.ids]).T / 111
        dataset = replace(dataset, locations=replace(dataset.locations, lon=lon, lat=lat))
    factor_of = {by: index for index, factor in enumerate(factors) for by, *_ in factor}
    by_object = np.array([factor_of[by] for by in dataset.object_ids], np.uint16)
    return assigned(dataset, by_object, ModelSettings(k=len(factors), paper=True, **choices))


def assigned(dataset, by_object, settings):
    """The model that puts all of each object's units in the factor given for it."""
    units = build_units(dataset, settings.r, settings.bin_hours)
    assignments = units.spread(by_object[dataset.trajectories.objects])
    done = Checkpoint(settings.iterations, assignments, ((settings.iterations, 0.0),), 0.0)
    return fit_model(dataset, settings, resume=done)
