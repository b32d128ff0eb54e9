"""The ways of making graphs of two clouds, one to a file."""
