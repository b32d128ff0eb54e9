"""Network alignment. `pipeline.py` reads as the steps, and docs/how-it-works/graphs.md explains them."""
