# SHIM
# ruff: noqa
from pfp._plots.scaling import plot_scaling as growth_curves
from pfp._plots.scaling import plot_ranking as ranking
