"""The routes from two images to hypotheses. `pipeline.py` lists them in the order in which they are tried."""
