"""Image registration. Start with `pipeline.py`; docs/how-it-works/images.md names each step's algorithm.

A folder imports only from those before it:
models, inputs, pretrained, extractors, graphs, verify, strategies.
"""
