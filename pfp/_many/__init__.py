"""Multi-view matching: rank the pairs, build a view graph, test its cycles, refine each group jointly."""
