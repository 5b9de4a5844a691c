"""Times, zones, coordinates and ids, from text."""
