"""Inputs → a Match, in short functions that read as the steps."""
