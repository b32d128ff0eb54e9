"""Batches and sweeps, on threads, on processes or on Dask."""
