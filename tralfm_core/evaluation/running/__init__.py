"""Carrying out the fits of a study and the refits of a model, on threads or on Dask."""
