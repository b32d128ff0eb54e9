"""Shapes whose limbs move, matched by distances along the surface or the bonds."""
