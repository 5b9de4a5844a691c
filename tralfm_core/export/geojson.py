"""Lines as GeoJSON geometries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tralfm_core.degrees import east_of

_DECIMALS = 6


def line_geometry(points: NDArray[np.float64]) -> dict[str, Any]:
    """(P, 2) points. A line is cut at the antimeridian (RFC 7946), or it would be drawn round the world."""
    points = points.round(_DECIMALS)
    parts = [[points[0].tolist()]]
    for lon, lat in points[1:].tolist():
        last_lon, last_lat = parts[-1][-1]
        if abs(lon - last_lon) > 180:
            edge, east = 180.0 if last_lon > 0 else -180.0, float(east_of(lon, last_lon))
            crossing = round(last_lat + (lat - last_lat) * (edge - last_lon) / (east or 1), _DECIMALS)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([lon, lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
