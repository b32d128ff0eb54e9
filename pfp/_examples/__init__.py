"""The built-in examples and the generators of synthetic inputs, each with its ground truth."""
