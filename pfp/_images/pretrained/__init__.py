"""The network behind learned features: its weights, and its forward pass."""
