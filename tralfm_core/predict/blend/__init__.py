"""The default predictor: counts and neighbours give features, and a small model gives probabilities."""
