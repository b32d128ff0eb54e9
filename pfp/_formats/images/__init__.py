"""Readers of image files and arrays, which give upright 8-bit pixels."""
