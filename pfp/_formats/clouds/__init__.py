"""Readers of cloud and mesh formats. Points are in the file's own order."""
