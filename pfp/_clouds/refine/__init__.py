"""From the solver's pairs to a warp, and from a warp to one-to-one correspondences."""
