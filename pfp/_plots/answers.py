# SHIM
# ruff: noqa
from pfp._plots.correspondences import draw_thumbnail as answer_picture
