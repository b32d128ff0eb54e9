"""The measurements of a hypothesis that criteria.py judges."""
