"""A user's streets: reading them, matching GPS points to them, and the likely way between two locations.

`osm` and `geojson` read `Ways`, `network` cuts those into `Streets`, `matching` runs the engine, and
`locating` turns its answer into locations. `adding` does all that for an import.
"""
