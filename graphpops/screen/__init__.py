"""Screening libraries of any size, on local processes or on Dask."""
