# SHIM
# ruff: noqa
from pfp._plots.static import render_svg as as_svg
