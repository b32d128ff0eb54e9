"""Pairs → checked pairs and a transform."""
