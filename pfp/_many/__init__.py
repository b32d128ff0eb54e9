"""Many inputs at once: rank the pairs, match the likely ones, test the cycles, refine each group."""
