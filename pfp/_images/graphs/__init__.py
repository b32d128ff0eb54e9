"""Keypoints → putative matches → the graph matching problem → the solver's matches, in clusters."""
