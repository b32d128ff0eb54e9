"""A result applied to a file: a picture, a stack, a table of points, a cloud or a mesh."""

from pfp._applying.api import apply, apply_to_source, encode_aligned
from pfp._applying.names import suggest_name

__all__ = ["apply", "apply_to_source", "encode_aligned", "suggest_name"]
