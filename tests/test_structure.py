"""The shape of the package: what is public, and which way imports point."""

import ast
import subprocess
import sys

import networkx as nx
import pytest

import pfp
from tests.command import ENVIRONMENT, ROOT

# A module may import from its own folder and from earlier layers, never from a folder beside it.
LAYERS = [
    "_core", "_solver _formats", "_geometry", "_matching", "_images _clouds _networks", "_examples",
    "_api", "_studies", "_plots", "_applying", "_saving", "_jobs", "_many", "_ui _cli",
]  # fmt: skip
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


# The one import that points upwards: a result draws itself, and loads the plots only when asked to.
UPWARDS = "pfp._plots.notebook"


def imports():
    for path in (ROOT / "pfp").rglob("*.py"):
        owner = path.relative_to(ROOT / "pfp").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield owner, node.module
            elif isinstance(node, ast.Import):
                yield from ((owner, alias.name) for alias in node.names)


def test_imports_point_one_way():
    inside = {
        (owner, module.split(".")[1])
        for owner, module in imports()
        if module.startswith("pfp.") and owner in RANK and module != UPWARDS
    }
    assert len(inside) > 30
    assert not {
        (owner, target) for owner, target in inside if RANK[target] >= RANK[owner] and target != owner
    }
    assert {path.name for path in (ROOT / "pfp").glob("_[a-z]*")} == set(RANK)


def test_no_modules_import_each_other():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "pfp").rglob("*.py")
    }
    graph = nx.DiGraph()
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module != UPWARDS:
                targets = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
                graph.add_edges_from((name, target) for target in targets & modules.keys())
    assert len(graph) > 100
    assert not [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_streamlit_stays_in_the_app():
    assert {owner for owner, module in imports() if module.startswith("streamlit")} == {"_ui", "_cli"}


def test_importing_the_library_loads_no_user_interface():
    code = "from pfp import *; import sys; print([*{'streamlit', 'plotly'} & set(sys.modules)])"
    assert subprocess.check_output([sys.executable, "-c", code], env=ENVIRONMENT, text=True).strip() == "[]"


def test_the_public_names():
    functions = "solve match_images match_clouds match_graphs match_many read_image read_cloud read_graph"
    public = {
        *functions.split(),
        "apply",
        "load",
        "save",
        "sweep",
        "InputError",
        "Iteration",
        "Many",
        "Match",
        "Solution",
    }
    assert set(pfp.__all__) == {name for name in dir(pfp) if not name.startswith("_")} == public


def test_the_app_and_the_plots_read_no_private_field():
    for path in [*(ROOT / "pfp" / "_ui").rglob("*.py"), *(ROOT / "pfp" / "_plots").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__"):
                assert ast.unparse(node.value) == "self", f"{path.name}: {ast.unparse(node)}"


def test_one_module_owns_the_apps_state():
    sources = (ROOT / "pfp").rglob("*.py")
    assert [path.name for path in sources if "session_state" in path.read_text("utf-8")] == ["state.py"]


def list_loaded(code):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    run = subprocess.run(
        [sys.executable, "-c", f"{report}; {code}"], env=ENVIRONMENT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    return set(run.stderr.split())


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_command_answers_without_loading_the_library(flag):
    loaded = list_loaded(f"sys.argv[1:] = [{flag!r}]; from pfp._cli import main; main()")
    assert "typer" in loaded
    assert not loaded & {"numpy", "rich"}


def test_a_kind_or_a_method_is_loaded_only_when_it_is_used():
    loaded = list_loaded("import pfp; pfp.match_images, pfp.solve, pfp.load")
    assert "pfp._api.run" in loaded
    assert not loaded & {"numba", "cv2", "scipy.optimize", "pandas", "networkx", "pfp._clouds.pipeline"}
