from dataclasses import replace

import numpy as np
import pytest

from tests.builders import dataset_of, trip
from tralfm_core.model import ModelSettings
from tralfm_core.model.fit import fit_model
from tralfm_core.predict.predictor import Predictor
from tralfm_core.predict.training import fit_blend

ZONE = "Asia/Tokyo"
MORNING_S, EVENING_S = 1_709_506_800, 1_709_550_000  # Monday 4 March 2024, 08:00 and 20:00 there


@pytest.mark.parametrize("method", ["tralfm", "blend"])
def test_a_path_is_timed_by_its_last_record_on_the_citys_clock(method):
    habits = [("A B work", "2024-03-04 08:00"), ("A B bar", "2024-03-04 20:00")]
    dataset = dataset_of(*[trip(path, at=at) for path, at in habits] * 200, timezone=ZONE)
    model = fit_model(dataset, ModelSettings(k=2, alpha=0.5))
    predictor = Predictor(model, fit_blend(model) if method == "blend" else None)
    paths = dataset.trajectories.take(np.array([0, 0]), np.array([2, 2]))
    paths = replace(paths, times_s=np.array([MORNING_S, EVENING_S, EVENING_S, MORNING_S + 86_400]))
    best = predictor.rank(paths, 1, method).locations[:, 0]
    assert dataset.locations.ids[best].tolist() == ["bar", "work"]
