"""Descriptors of points, and the graphs and affinities made of them for the solver."""
