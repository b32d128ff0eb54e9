"""Improving an alignment: swap search, large-neighbourhood search and colour refinement."""
