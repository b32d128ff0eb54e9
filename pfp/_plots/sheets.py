# SHIM
# ruff: noqa
from pfp._plots.viewer_payload import serialize_scene as backdrop
from pfp._plots.viewer_payload import build_graph_payload as graph_sheets
from pfp._plots.viewer_payload import has_agreement as is_shaded
from pfp._plots.viewer_payload import build_payload as sheets
from pfp._plots.viewer_payload import list_stages as stages_of
