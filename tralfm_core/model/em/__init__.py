"""The default engine: a spectral start, then classification EM."""
