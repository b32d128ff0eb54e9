"""The manual's examples run, and its tables and links are true."""

import re
import shutil
import subprocess

import pytest

from pfp._api.run import KINDS
from pfp._examples.catalogue import EXAMPLES
from pfp._examples.collections import MANY_EXAMPLES
from pfp._solver import METHODS
from tests.command import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SETTING_UP = ("make ", "python run.py", "pip ", "streamlit ", "pfp app", "python -m benchmarks")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    return [line for line in lines if not line.startswith(SETTING_UP)]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda page: page.name
)
@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
def test_examples_run(page, examples, command, tmp_path, monkeypatch, capsys):
    """In this process, which saves loading the library for each command. The shell expands the words."""
    monkeypatch.chdir(tmp_path)
    if page.name != "README.md":  # which must make its own
        shutil.copytree(examples, "demo")
    for line in commands(page):
        script = f"pfp() {{ printf '%s\\n' \"$@\"; }}; {line}"
        words = subprocess.run(["sh", "-ec", script], capture_output=True, text=True, check=True).stdout
        if line.startswith("pfp "):
            status, out, err = command(*words.splitlines())
            assert status == 0 and out, f"{line}: {err}"
    if code := "\n".join(blocks(page, "python")):
        exec(code, {})
        assert capsys.readouterr().out


def test_the_table_of_methods_is_their_own_description():
    table = (ROOT / "docs" / "algorithms.md").read_text("utf-8")
    for method in METHODS.values():
        parameters = ", ".join(f"{name}={value:g}" for name, value in method.defaults.items()) or "none"
        assert f"| `{method.name}` | {method.summary} | {method.limits} | {parameters} |" in table


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    assert set(re.findall(r"\?example=([\w-]+)", text)) <= {
        *EXAMPLES,
        *MANY_EXAMPLES,
        "random-graphs",
        "random-clouds",
    }
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_table_of_options_is_the_kinds_own_description():
    table = (ROOT / "docs" / "library.md").read_text("utf-8")
    for kind in KINDS.values():
        for option in kind.options:
            assert (
                f"| {kind.name}s | `{option.name}` | {option.help} | {', '.join(option.presets)} |" in table
            )
