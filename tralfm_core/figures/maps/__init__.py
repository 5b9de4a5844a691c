"""pydeck maps."""
