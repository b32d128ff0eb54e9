"""Batches, on threads, on processes or on Dask."""
