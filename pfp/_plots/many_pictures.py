# SHIM
# ruff: noqa
from pfp._plots.many_previews import Preview as Portrait
from pfp._plots.many_previews import draw_previews as portraits
