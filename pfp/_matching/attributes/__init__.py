"""Attributes of nodes or points: paired up in `columns`, made `levels`, and weighed in `likeness`."""
