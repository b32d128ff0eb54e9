"""Readers that keep all that a file holds, for writing it again. Matching needs only a part of that."""
