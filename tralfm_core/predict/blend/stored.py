"""What the blend keeps beyond the factor model: plain arrays, which load without numba or scikit-learn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tralfm_core.dataset import Trajectories
from tralfm_core.errors import TralfmError

# Stored weights only mean something with the features they were fitted to, and the order with its depth.
_VERSION = 8
_QUERY_KINDS = ("path", "position")


class Ranker(NamedTuple):
    """What was fitted to one question. The network has F features and H hidden units."""

    sharpness: NDArray[np.float32]  # (ASPECTS,) see `neighbours`
    hidden: NDArray[np.float32]  # (H, F + 1); the last column is the bias
    output: NDArray[np.float32]  # (H + 1,)
    trust: NDArray[np.float32]  # (1,) the network's weight against the first guess
    shifts: NDArray[np.float32]  # see `calibration`


class Fitted(NamedTuple):
    next: Ranker
    place: Ranker
    timing: NDArray[np.float32]  # see `fit_timing`


@dataclass(frozen=True, eq=False)
class Blend:
    visit_order: NDArray[np.uint32]  # (N - M,) the records that have a next one, sorted by context
    fitted: tuple[Fitted, ...]  # for paths of locations; then for GPS positions, if the model has points

    def indexes(self, trajectories: Trajectories) -> bool:
        """Whether it fits these trajectories. The compiled loops trust the order and check no bounds."""
        records, kinds = len(trajectories.locations), 1 + (trajectories.points is not None)
        if len(self.visit_order) != records - len(trajectories) or len(self.fitted) != kinds:
            return False
        if self.visit_order.max(initial=0) >= records:
            return False
        listed = np.zeros(records, bool)
        listed[self.visit_order] = listed[trajectories.starts[1:] - 1] = True
        return bool(listed.all())

    def to_arrays(self) -> dict[str, NDArray]:
        arrays: dict[str, NDArray] = {
            "version": np.array([_VERSION], np.int32),
            "visit_order": self.visit_order,
        }
        for kind, fitted in zip(_QUERY_KINDS, self.fitted, strict=False):
            arrays |= dict(zip(_names(kind), (*fitted.next, *fitted.place, fitted.timing), strict=True))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray]) -> "Blend":
        if np.ravel(arrays.get("version", [])).tolist() != [_VERSION]:
            raise TralfmError("This blend was fitted by another version of TraLFM. Fit it again.")

        def read(name: str, dtype: type = np.float32) -> NDArray:
            if name not in arrays or arrays[name].dtype != dtype or not np.isfinite(arrays[name]).all():
                raise TralfmError("Part of this blend is missing or damaged. Fit it again.")
            return arrays[name]

        kinds, size = _QUERY_KINDS[: 1 + ("position_timing" in arrays)], len(Ranker._fields)
        parts = [[read(name) for name in _names(kind)] for kind in kinds]
        fitted = (Fitted(Ranker(*each[:size]), Ranker(*each[size:-1]), each[-1]) for each in parts)
        return cls(read("visit_order", np.uint32), tuple(fitted))


def _names(kind: str) -> list[str]:
    rankers = [f"{kind}_{question}_{field}" for question in ("next", "place") for field in Ranker._fields]
    return [*rankers, f"{kind}_timing"]
