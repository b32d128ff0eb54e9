"""Dense registration: refining a match of two images on their pixels. Start with pipeline.py."""

from pfp._images.dense.pipeline import register_densely

__all__ = ["register_densely"]
