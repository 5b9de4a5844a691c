"""Records cleaned, cut into trips and placed in cells."""
