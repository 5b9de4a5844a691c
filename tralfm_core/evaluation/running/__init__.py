"""Carrying out the fits of a study, on threads or on Dask."""
