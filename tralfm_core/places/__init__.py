"""Where things are in the real world: the names of places, and streets."""
