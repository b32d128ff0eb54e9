"""Geometry that does not depend on the kind of input: transforms, estimation, ICP, neighbours, assignment."""
