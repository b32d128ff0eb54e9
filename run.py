"""Runs FastPFP from a checkout on any system, after installing what it needs into .venv.

python run.py           opens the app
python run.py test      runs the tests
python run.py lint      runs ruff and mypy
python run.py lowest    runs the tests on the lowest versions allowed, in .venv-lowest (use Python 3.11)

Further arguments go to `pfp app` or to pytest.
"""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYTEST = ["pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadgroup", "--no-loadscope-reorder"]


def call(*command: str | Path) -> None:
    if status := subprocess.call(list(map(str, command))):
        sys.exit(status if status > 0 else 128 - status)


def lowest_versions() -> str:
    """Every lower bound as an exact version, so that a bound that cannot be installed fails too."""
    import tomllib

    extras = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    lines = [*Path("requirements.txt").read_text("utf-8").splitlines(), *extras["cluster"]]
    return "\n".join(re.sub(r"^([\w-]+)>=", r"\1==", line) for line in lines)


def environment(extra: str = "", lowest: bool = False) -> Path:
    """The Python of a virtual environment that is up to date with the requirements."""
    folder = ROOT / (".venv-lowest" if lowest else ".venv")
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    needs = Path("requirements.txt").read_bytes() + Path("pyproject.toml").read_bytes()
    stamp = folder / f"installed-{extra or 'app'}"
    if python.exists() and stamp.exists() and stamp.read_bytes() == needs:
        return python
    print(f"Installing into {folder.name}; the first time takes a minute or two.", flush=True)
    if not any(python.parent.glob("pip*")):
        call(sys.executable, "-m", "venv", folder)
    install: list[str | Path] = [python, "-m", "pip", "install", "--quiet", "--prefer-binary"]
    if lowest:
        (folder / "lowest.txt").write_text(lowest_versions(), "utf-8")
        install += ["--constraint", folder / "lowest.txt"]
    call(*install, "--editable", f".[{extra}]" if extra else ".")
    stamp.write_bytes(needs)
    return python


def become(python: Path, *arguments: str) -> None:
    """Hands over to a module, so that signals and the exit status are its own. Windows has no exec."""
    if sys.platform != "win32":
        os.execv(python, [str(python), "-m", *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)
    call(python, "-m", *arguments)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can say so)
        sys.exit(f"FastPFP needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    os.chdir(ROOT)
    task, *rest = arguments if arguments and not arguments[0].startswith("-") else ["app", *arguments]
    if task not in ("app", "test", "lint", "lowest") or arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        sys.exit(0 if task == "app" else 2)
    if task == "app":
        become(environment(), "pfp", "app", *rest)
    elif task == "lint":
        python = environment("dev")
        for check in ("ruff check .", "ruff format --check .", "mypy"):
            call(python, "-m", *check.split())
    else:
        os.environ.update(OMP_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")  # the tests take every core
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process they start compiles the package
        become(environment("test", lowest=task == "lowest"), *PYTEST, *rest)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
