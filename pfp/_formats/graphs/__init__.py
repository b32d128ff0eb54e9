"""Readers of graph formats, each of which gives an adjacency matrix with labels."""
