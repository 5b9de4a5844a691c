"""From a model and a path so far to the next locations and the destination: see `predictor`."""
