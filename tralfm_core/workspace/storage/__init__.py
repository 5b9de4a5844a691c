"""Datasets, models and studies on disk."""
