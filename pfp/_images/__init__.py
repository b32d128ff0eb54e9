"""Image registration. docs/how-it-works/images.md names each step's algorithm.

`registration.py` is the entry point, and `pipeline.py` runs the cascade.

A folder imports only from those before it:
models, inputs, pretrained, extractors, graphs, verify, strategies.
"""
