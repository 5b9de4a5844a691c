"""What the blend keeps beyond the factor model: plain arrays, which load without numba or scikit-learn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError

# Stored weights only mean something with the features they were fitted to, and the order with its depth.
VERSION, _NONE = 11, np.zeros(0, np.float32)


class Ranker(NamedTuple):
    """What was fitted to one question. The network has F features and H hidden units."""

    sharpness: NDArray[np.float32]  # (ASPECTS,) see `neighbours`
    hidden: NDArray[np.float32] = _NONE  # (H, F + 1) with the bias; empty if the first guess stands
    output: NDArray[np.float32] = _NONE  # (H + 1,)
    trust: NDArray[np.float32] = _NONE  # (1,) the network's weight against the first guess
    shifts: NDArray[np.float32] = _NONE  # see `calibration`
    timing: NDArray[np.float32] = _NONE  # for places; see `fit_timing`


class Blend(NamedTuple):
    visit_order: NDArray[np.uint32]  # (N - M,) the records that have a next one, sorted by context
    rankers: list[Ranker]  # for each question, by path; then by GPS position, if the model has points

    def indexes(self, trips: Trajectories) -> bool:
        """Whether it fits these trips. The compiled loops trust the order and check no bounds."""
        order, listed = self.visit_order, np.zeros(len(trips.locations) + 1, bool)
        listed[order.clip(max=len(listed) - 1)] = listed[trips.starts[1:] - 1] = True
        sized = len(order) + len(trips) + 1 == len(listed) and len(self.rankers) == (4 if trips.points else 2)
        return sized and bool(listed[:-1].all())

    def to_arrays(self) -> dict[str, NDArray]:
        arrays = {"version": np.array([VERSION], np.int32), "visit_order": self.visit_order}
        for number, ranker in enumerate(self.rankers):
            arrays |= {f"{name}_{number}": array for name, array in ranker._asdict().items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray]) -> "Blend":
        if np.ravel(arrays.get("version", [])).tolist() != [VERSION]:
            raise TralfmError("This blend was fitted by another version of TraLFM. Fit it again.")

        def read(name: str, dtype: type = np.float32) -> NDArray:
            if name not in arrays or arrays[name].dtype != dtype or not np.isfinite(arrays[name]).all():
                raise TralfmError("Part of this blend is missing or damaged. Fit it again.")
            return arrays[name]

        numbers = range(4 if "timing_3" in arrays else 2)
        rankers = [Ranker(*(read(f"{name}_{number}") for name in Ranker._fields)) for number in numbers]
        return cls(read("visit_order", np.uint32), rankers)
