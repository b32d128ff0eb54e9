"""Which names the app answers to. Every connection here goes to the test's own server, on loopback."""

import http.client
import subprocess
import sys

import pytest

from pfp._cli.server import list_allowed_hosts
from tests.command import ENVIRONMENT, ROOT, free_port, pfp_command, wait_for_port

STREAMLIT = [sys.executable, "-m", "streamlit", "run", ROOT / "app.py", "--server.headless=true"]
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")


def opens_a_session(address, port, name):
    """As a page would that the browser knows by this name."""
    connection = http.client.HTTPConnection(address, port, timeout=60)
    headers = {
        "Host": f"{name}:{port}",
        "Origin": f"http://{name}:{port}",
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    try:
        connection.request("GET", "/_stcore/stream", headers=headers)
        return {101: True, 403: False}[connection.getresponse().status]
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("command", "address"),
    [
        pytest.param(pfp_command("app", "--no-browser", "--port"), "127.0.0.1", id="pfp"),
        pytest.param([*STREAMLIT, "--server.port"], "127.0.0.1", id="streamlit"),
        pytest.param(
            pfp_command("app", "--no-browser", "--host", "127.0.0.2", "--port"),
            "127.0.0.2",
            marks=ON_LINUX,
            id="host",
        ),
    ],
)
def test_on_loopback_the_app_answers_to_its_own_names_only(command, address, tmp_path):
    port = free_port()
    with subprocess.Popen([*command, str(port)], env=ENVIRONMENT, cwd=tmp_path) as server:
        try:
            wait_for_port(port, server, address)
            assert all(opens_a_session(address, port, name) for name in (address, "localhost", "[::1]"))
            assert not any(
                opens_a_session(address, port, name) for name in ("other.test", "localhost.other.test")
            )
        finally:
            server.kill()


def test_an_app_offered_to_the_network_answers_to_any_name_unless_told_which(monkeypatch):
    assert list_allowed_hosts("0.0.0.0", "0.0.0.0") == list_allowed_hosts("::", "::") == ["*"]
    assert "laptop" in list_allowed_hosts("laptop", "127.0.1.1")
    monkeypatch.setenv("STREAMLIT_SERVER_ALLOWED_HOSTS", "lab.test proxy.test")
    assert (
        list_allowed_hosts("127.0.0.1", "127.0.0.1")
        == list_allowed_hosts("0.0.0.0", "0.0.0.0")
        == ["lab.test", "proxy.test"]
    )
