"""The program that holds the commands, and its exit status. It loads none of the mathematics."""

from __future__ import annotations

import gc
import importlib
import sys
import traceback
from typing import Annotated, Any

from typer import Abort, Option, Typer, TyperException

from pfp import __version__
from pfp._cli.errors import print_error
from pfp._core import interrupts
from pfp._core.errors import InputError

# Each command's module, and its line in `pfp --help`. Only the module of the one that runs is imported.
_COMMANDS = {
    "app": ("server", "Open the app."),
    "match": ("commands", "Match two files."),
    "apply": ("apply", "Apply a saved result to other files."),
    "many": ("many", "Match many files at once."),
    "batch": ("batch", "Match a list of pairs."),
    "sweep": ("sweep", "Score methods, α and λ over a list of pairs."),
    "examples": ("examples", "Write the example inputs as files."),
    "methods": ("commands", "List the algorithms, with their parameters and limits."),
}


def _print_version(
    show_version: Annotated[bool, Option("--version", help="Print the release.")] = False,
) -> None:
    if show_version:
        print(f"fastpfp {__version__}")


def _import_command(module: str, name: str) -> Any:
    """Import a command with the garbage collector off: the libraries' objects are many, and all last."""
    gc.disable()
    try:
        return getattr(importlib.import_module(f"pfp._cli.{module}"), name)
    finally:
        gc.freeze()
        gc.enable()


def _build_program(arguments: list[str]) -> Typer:
    """Build the program, importing only the command that the arguments ask for."""
    asked = next((word for word in arguments if not word.startswith("-")), None)
    program = Typer(
        help="Match photographs, point clouds and graphs with FastPFP.",
        add_completion=False,
        rich_markup_mode="rich" if asked in _COMMANDS else None,  # Rich is slower to load than all the rest
    )
    program.callback(invoke_without_command=True)(_print_version)
    for name, (module, summary) in _COMMANDS.items():
        if name == asked:
            program.command(name)(_import_command(module, name))
        else:
            program.command(name, help=summary)(lambda: None)  # only to be listed
    return program


def run(arguments: list[str]) -> int:
    """Run a command line.

    Returns 0 if matched, 1 for no match, 2 for bad input or usage, 3 for our own fault.
    """
    for stream in (sys.stdout, sys.stderr):  # a file name must not fail on a narrow console
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _build_program(arguments)(arguments or ["--help"], prog_name="pfp", standalone_mode=False) or 0
    except Abort:
        return interrupts.INTERRUPTED
    except InputError as error:
        print_error(str(error))
    except TyperException as error:
        message = error.format_message() if hasattr(error, "format_message") else str(error)
        print_error(f"{message} (see pfp --help)")
    except Exception:  # Python's own status would be 1, which a script takes for "no match"
        traceback.print_exc()
        return 3
    return 2
