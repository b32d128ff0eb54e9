# SHIM
# ruff: noqa
from pfp._plots.inspection import draw_graphs as graphs
from pfp._plots.inspection import pick_node as node_clicked
from pfp._plots.inspection import plot_candidates as rivals_chart
from pfp._plots.inspection import draw_explanation as spotlight
