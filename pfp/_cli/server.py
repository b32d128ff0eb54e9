"""Starting Streamlit on the app's scripts, wherever they are installed."""

from __future__ import annotations

import importlib
import ipaddress
import os
import socket
import threading
import time
from typing import Annotated

from typer import Option

from pfp._core.app_folder import APP_FOLDER
from pfp._core.errors import InputError


def _check_address(host: str, port: int) -> str:
    """Try listening, and return the address. Streamlit answers one that it cannot use with a traceback."""
    try:
        with socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        ) as trial:
            return trial.getsockname()[0]
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).split(" (")[0]
        raise InputError(f"cannot listen on {host}, port {port or 'any'}: {cause}") from None


def list_allowed_hosts(host: str, address: str) -> list[str]:
    """List the host names that the app answers to.

    On loopback, any other name is a web page that has pointed its own at this computer (DNS rebinding).
    """
    if named := os.environ.get("STREAMLIT_SERVER_ALLOWED_HOSTS", "").split():
        return named
    if not ipaddress.ip_address(address).is_loopback:
        return ["*"]
    return list(dict.fromkeys(["localhost", "127.0.0.1", "::1", host, address]))


def _prefetch_example() -> None:
    """Match the first example while the browser starts, once Streamlit has read its configuration."""
    from streamlit import runtime

    while not runtime.exists():
        time.sleep(0.02)
    importlib.import_module("pfp._ui.prefetch").match_first_example()


def app(
    port: Annotated[
        int | None, Option(min=1, max=65535, help="Default: the first free one from 8501.")
    ] = None,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Open the app."""
    names = list_allowed_hosts(host, _check_address(host, port or 0))
    from streamlit.web import cli  # late: the other commands do not need it

    # The rest of the configuration is in .streamlit/config.toml, beside app.py.
    options = [f"--server.address={host}", *(f"--server.allowedHosts={name}" for name in names)]
    options += [f"--server.port={port}"] if port else []
    options += ["--server.headless=true"] if no_browser else []
    threading.Thread(target=_prefetch_example, daemon=True).start()
    cli.main(["run", str(APP_FOLDER / "app.py"), *options], prog_name="streamlit", standalone_mode=False)
