# SHIM
# ruff: noqa
from pfp._studies.scaling import COMMON_SIZE as COMMON_SIZE
from pfp._studies.scaling import Scaling as Scaling
from pfp._studies.scaling import measure_scaling as growth_of
from pfp._studies.scaling import generate_weighted_graphs as weighted_graphs
