"""Geometric and photometric verification: the solver's matches → a measured hypothesis.

`keypoint_matches.py` and `template_matches.py` are the two entry points.
"""
