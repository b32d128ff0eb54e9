"""Makes the gallery's pictures by running its own commands: python docs/make_gallery.py"""

from __future__ import annotations

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import PIL.Image

DOCS = Path(__file__).resolve().parent
_LARGEST = (900, 480)


def main() -> None:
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
            picture.thumbnail(_LARGEST)
            picture.convert("RGB").save(DOCS / target, quality=80)


if __name__ == "__main__":
    main()
