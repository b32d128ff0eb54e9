"""Nodes → the matrices A, B and K."""
