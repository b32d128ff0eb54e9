"""A motion → the numbers that standard.py judges, and the pairs that fit it."""
