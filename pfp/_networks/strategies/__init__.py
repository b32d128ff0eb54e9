"""The two ways to run the solver: on a dense X, or by seed-and-extend. `dispatch.py` picks one."""
