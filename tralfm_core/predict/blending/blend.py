"""What the blend keeps beyond the factor model."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError

# Stored weights only mean something with the features they were fitted to, and the order with its depth.
_VERSION = 6

FEATURES = 56
HIDDEN_UNITS = 24
KNOTS = 15


@dataclass(frozen=True, eq=False)
class Blend:
    """An index into the training records, and a network of F features and H hidden units."""

    visit_order: NDArray[np.uint32]  # (N - M,) the records that have a next one, sorted by context
    hidden_weights: NDArray[np.float32]  # (H, F + 1); the last column is the bias
    output_weights: NDArray[np.float32]  # (H + F,) of the hidden units, then of the features themselves
    shifts: NDArray[np.float32]  # (KNOTS,) the calibration curve

    def indexes(self, trajectories: Trajectories) -> bool:
        """Whether the order fits these trajectories. The compiled loops trust it and check no bounds."""
        if len(self.visit_order) != len(trajectories.locations) - len(trajectories):
            return False
        if self.visit_order.max(initial=0) >= len(trajectories.locations):
            return False
        listed = np.zeros(len(trajectories.locations), bool)
        listed[self.visit_order] = listed[trajectories.starts[1:] - 1] = True
        return bool(listed.all())

    def to_arrays(self) -> dict[str, NDArray]:
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"version": np.array([_VERSION], np.int32), **arrays}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray]) -> "Blend":
        if np.ravel(arrays.get("version", [])).tolist() != [_VERSION]:
            raise TralfmError("This blend was fitted by another version of TraLFM. Fit it again.")
        order, hidden, output, shifts = (arrays.get(field.name, np.zeros(0)) for field in fields(cls))
        expected = [
            (order, np.uint32, (order.size,)),
            (hidden, np.float32, (HIDDEN_UNITS, FEATURES + 1)),
            (output, np.float32, (HIDDEN_UNITS + FEATURES,)),
            (shifts, np.float32, (KNOTS,)),
        ]
        for array, dtype, shape in expected:
            if array.dtype != dtype or array.shape != shape or not np.isfinite(array).all():
                raise TralfmError("Part of this blend is missing or damaged. Fit it again.")
        return cls(order, hidden, output, shifts)
