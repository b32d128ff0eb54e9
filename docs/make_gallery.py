"""Makes the gallery's pictures from its own commands, and the app's: python -m docs.make_gallery"""

from __future__ import annotations

import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import PIL.Image
from playwright.sync_api import sync_playwright

from tests.ui.driver import Tab, launch, serving

DOCS = Path(__file__).resolve().parent
_MAX_SIZE = (900, 480)
_SCREENS = {"match.jpg": "", "gallery/overlay.jpg": "?example=viewpoint&view=overlay"}


def photograph_app() -> None:
    with sync_playwright() as playwright, serving() as address:
        tab = Tab(launch(playwright), address, viewport={"width": 1366, "height": 768})
        for target, query in _SCREENS.items():
            tab.open(query, None).sees("matching points")
            PIL.Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB").save(DOCS / target, quality=85)


def run_commands() -> None:
    jobs = re.findall(
        r"\]\((gallery/(\w+)\.jpg)\)\s+```sh\n(.*?)```", (DOCS / "gallery.md").read_text("utf-8"), re.S
    )
    (DOCS / "gallery").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:

        def run(command: str) -> None:
            script = f'pfp() {{ {shlex.quote(sys.executable)} -m pfp "$@"; }}\n{command}'
            subprocess.run(["sh", "-ec", script], cwd=scratch, check=True)

        run("pfp examples demo")
        for target, name, command in jobs:
            run(command)
            made = (
                Path(scratch, name, "mosaic.png") if "pfp many" in command else Path(scratch, f"{name}.png")
            )
            with PIL.Image.open(made) as opened:
                picture = opened.convert("RGBA")
            picture = PIL.Image.alpha_composite(PIL.Image.new("RGBA", picture.size, "white"), picture)
            picture.thumbnail(_MAX_SIZE)
            picture.convert("RGB").save(DOCS / target, quality=80)


if __name__ == "__main__":
    run_commands()
    photograph_app()
