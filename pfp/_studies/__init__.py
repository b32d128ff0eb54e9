"""Studies: sweeps scored against one reference, comparisons, lessons and the inside of a run."""
