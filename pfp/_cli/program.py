"""The program that holds the commands, and its exit status. It loads none of the mathematics."""

from __future__ import annotations

import sys
import traceback
from typing import Annotated

from typer import Abort, Option, Typer, TyperException

from pfp import __version__
from pfp._cli.errors import print_error
from pfp._cli.server import app
from pfp._core import interrupts
from pfp._core.errors import InputError


def _print_version(
    show_version: Annotated[bool, Option("--version", help="Print the release.")] = False,
) -> None:
    if show_version:
        print(f"fastpfp {__version__}")


def _build_program(arguments: list[str]) -> Typer:
    program = Typer(help="Match photographs, point clouds and graphs with FastPFP.", add_completion=False)
    program.callback(invoke_without_command=True)(_print_version)
    program.command()(app)
    if arguments[:1] != ["app"]:  # which starts listening first, and loads the rest meanwhile
        from pfp._cli.commands import COMMANDS

        for command in COMMANDS:
            program.command()(command)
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
