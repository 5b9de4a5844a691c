"""The two compiled loops of GPS imports: reading polylines, and finding points that jump."""

import numpy as np
from numpy.typing import NDArray

from tralfm_core.compiling import compiled
from tralfm_core.degrees import METRES_PER_DEGREE
from tralfm_core.ingest.limits import GPS_SLACK_M, MAX_SPEED_KMH

_MAX_EXCURSION = 5  # points
_POWERS_OF_TEN = 10.0 ** np.arange(19)
UNREADABLE = -1


@compiled
def parse_polylines(
    text: NDArray[np.uint8],
    offsets: NDArray[np.int32],
    points: NDArray[np.float64],
    lengths: NDArray[np.int64],
) -> int:
    """Fill `points` (2, room) and `lengths` (R,) from R texts such as [[1.5,2],[3,4]], and count the points.

    A word such as null in place of a number gives NaN. A text that is malformed gets the length UNREADABLE.
    """
    total = 0
    for row in range(len(lengths)):
        at, end, first = np.uint64(offsets[row]), np.uint64(offsets[row + 1]), total
        one = np.uint64(1)  # unsigned indices spare the checks for negative ones
        depth = numbers = 0
        while at < end:
            byte = text[at]
            if byte == 44 or byte <= 32:  # a comma or a space
                at += one
            elif byte == 91 or byte == 40:  # [ or (
                depth, numbers, at = depth + 1, 0, at + one
            elif byte == 93 or byte == 41:  # ] or )
                if depth < 1 or depth > 2 or (depth == 2 and not 2 <= numbers <= 3):
                    break
                total += depth == 2
                depth, numbers, at = depth - 1, 0, at + one
            elif depth != 2:
                break
            else:
                if byte == 45:  # -
                    at += one
                whole = digits = 0
                point = -1
                while at < end:
                    digit = int(text[at]) - 48
                    if 0 <= digit <= 9:
                        if digits < 18:
                            whole, digits = whole * 10 + digit, digits + 1
                    elif digit == -2 and point < 0:  # .
                        point = digits
                    else:
                        break
                    at += one
                value = whole / _POWERS_OF_TEN[digits - point if point >= 0 else 0] if digits else np.nan
                if (
                    at + np.uint64(3) < end
                    and text[at] == 101
                    and text[at + one] == 45
                    and text[at + one + one] == 48
                ):
                    at += np.uint64(4)  # 5e-05, as Python writes a longitude close to Greenwich
                    value /= 10.0 ** (text[at - one] - 48.0)
                while at < end and text[at] != 44 and text[at] != 93 and text[at] != 41 and text[at] > 32:
                    value, at = np.nan, at + one
                if numbers < 2:
                    points[numbers, total] = -value if byte == 45 else value
                numbers += 1
        if at < end or depth != 0:
            lengths[row], total = UNREADABLE, first
        else:
            lengths[row] = total - first
    return total


@compiled(inline="always")
def _reachable(
    lon: NDArray[np.float64], lat: NDArray[np.float64], ms: NDArray[np.int64], a: int, b: int, hidden_ms: int
) -> bool:
    reach = (GPS_SLACK_M + MAX_SPEED_KMH / 3600 * (ms[b] - ms[a] + hidden_ms)) / METRES_PER_DEGREE
    east, north = lon[b] - lon[a], lat[b] - lat[a]
    if east * east + north * north <= reach * reach:
        return True  # without the cosine, which only shortens the step
    east = min(abs(east), 360 - abs(east)) * np.cos(lat[a] * (np.pi / 180))
    return east * east + north * north <= reach * reach


@compiled
def mark_jumps(
    lon: NDArray[np.float64],
    lat: NDArray[np.float64],
    ms: NDArray[np.int64],
    starts: NDArray[np.int64],
    rounding_ms: int,
    jumps: NDArray[np.bool_],
) -> None:
    """Mark short excursions that no vehicle could have made. Track m is points `starts[m]:starts[m + 1]`.

    A track that leaps and stays there lost its signal on the way, so both sides of such a leap are kept.
    Where all its times are multiples of `rounding_ms`, each step may have taken that much longer.
    """
    for track in range(len(starts) - 1):
        first, end = starts[track], starts[track + 1]
        hidden_ms = rounding_ms
        for at in range(first, end):
            if ms[at] % rounding_ms:
                hidden_ms = 0
                break
        good, at = first, first + 1
        while at < end:
            back, limit = at, min(at + _MAX_EXCURSION + 1, end)
            while back < limit and not _reachable(lon, lat, ms, good, back, hidden_ms):
                back += 1
            if back == limit:
                before, after = at - first, end - at
                if after <= _MAX_EXCURSION and after < before:
                    back = end
                else:
                    back = at
                    if (
                        before <= _MAX_EXCURSION
                        and before < after
                        and _reachable(lon, lat, ms, at, at + 1, hidden_ms)
                    ):
                        for stray in range(first, at):
                            jumps[stray] = True
            for stray in range(at, back):
                jumps[stray] = True
            good, at = back, back + 1
