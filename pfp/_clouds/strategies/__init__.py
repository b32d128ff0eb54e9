"""The strategies of the cascade, one to a file. cascade.py says when each runs."""
