"""Attributes of nodes or points: paired in `columns`, binned in `quantisation`, scored in `similarity`."""
