"""Edges and attributes → the matrices A, B and K."""
