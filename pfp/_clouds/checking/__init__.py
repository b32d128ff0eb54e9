"""A motion → the numbers that criteria.py judges, and the pairs that fit it."""
