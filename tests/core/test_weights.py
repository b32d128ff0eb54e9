"""Where the learned features' weights come from, against a hub that these tests start on loopback."""

import hashlib
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import safetensors.numpy
from huggingface_hub import constants

from pfp._core.errors import InputError
from pfp._images.pretrained import weights
from tests.command import ENVIRONMENT

TENSOR = np.arange(3_000_000, dtype=np.float32)  # more than the hub reads at once
GOOD = safetensors.numpy.save({"tensor": TENSOR})
DAMAGED = GOOD[:5000] + bytes(1000) + GOOD[6000:]


class Hub(BaseHTTPRequestHandler):
    def do_HEAD(self):
        is_served = self.path.split("/")[-2] in self.server.revisions
        self.send_response(200 if is_served else 404)
        self.send_header("Content-Length", str(len(GOOD) * is_served))
        self.end_headers()
        return is_served

    def do_GET(self):
        if self.do_HEAD():
            self.server.fetched.append(self.path.split("/")[-2])
            self.wfile.write(self.server.body[:-100])
            self.server.almost_sent.set()
            self.server.flowing.wait(60)
            self.wfile.write(self.server.body[-100:])

    def log_message(self, *_):
        pass


@pytest.fixture
def hub(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        server.revisions, server.body, server.fetched = {weights._REVISION, "main"}, GOOD, []
        server.flowing, server.almost_sent = threading.Event(), threading.Event()
        server.flowing.set()
        server.handle_error = lambda *_: None  # a client that has gone
        server.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(
            "huggingface_hub.hf_hub_url", lambda *names, revision="main": f"{server.address}/{revision}/f"
        )
        monkeypatch.setattr(constants, "HF_HUB_CACHE", str(tmp_path))
        monkeypatch.setattr(constants, "HF_HUB_OFFLINE", False)
        monkeypatch.setattr(weights, "_BYTES", len(GOOD))
        monkeypatch.setattr(weights, "_SHA256", hashlib.sha256(GOOD).hexdigest())
        monkeypatch.delenv(weights.VARIABLE, raising=False)
        yield server
        server.flowing.set()
        server.shutdown()


def files_in(cache):
    return [path.name for path in cache.rglob("*") if path.is_file() and path.suffix != ".lock"]


@pytest.mark.parametrize("revision", [weights._REVISION, "main"], ids=["the hub", "a mirror"])
def test_the_known_revision_is_downloaded_once_where_it_is_served(hub, tmp_path, revision):
    hub.revisions, shares = {revision, "main"}, []
    assert weights.on_disk() is None
    first = weights.load(shares.append)
    assert np.array_equal(first["tensor"], TENSOR) and weights.load(None) is first
    assert hub.fetched == [revision] and files_in(tmp_path) == [weights.FILE]
    assert shares == sorted(shares) and (shares[0], shares[-1]) == (0, 1)


def test_a_damaged_download_is_not_kept(hub, tmp_path):
    hub.body = DAMAGED
    with pytest.raises(InputError, match=r"could not download .* SHA-256 .* set PFP_WEIGHTS"):
        weights.load(lambda share: None)
    assert not files_in(tmp_path)


def test_damage_in_the_cache_is_mended_as_the_error_says(hub):
    weights.load(None)
    (path := weights.on_disk()).write_bytes(DAMAGED)
    with pytest.raises(InputError, match=r"is damaged.*delete it") as refusal:
        weights.load(None)
    assert str(path) in str(refusal.value)
    path.unlink()
    assert np.array_equal(weights.load(None)["tensor"], TENSOR)


def test_a_folder_of_ones_own(hub, tmp_path, monkeypatch):
    monkeypatch.setenv(weights.VARIABLE, str(tmp_path))
    with pytest.raises(InputError, match="no folder with"):
        weights.load(None)
    for wrong in (
        DAMAGED,
        GOOD + b"\0",
        b"version https://git-lfs",
        safetensors.numpy.save({"w": np.ones(3)}),
    ):
        (tmp_path / weights.FILE).write_bytes(wrong)
        with pytest.raises(InputError, match=r"is damaged.*replace it with https://huggingface.co"):
            weights.load(None)
    (tmp_path / weights.FILE).write_bytes(GOOD)
    assert np.array_equal(weights.load(None)["tensor"], TENSOR) and not hub.fetched


def test_a_stalled_download_shows_its_progress_and_can_be_cancelled(hub, tmp_path):
    def report(share):
        if share > 0:
            raise KeyboardInterrupt

    hub.flowing.clear()
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        weights.load(report)
    hub.flowing.set()
    for thread in set(threading.enumerate()) - before:
        if thread.name == "download":
            thread.join(60)
    assert not files_in(tmp_path)


def test_a_process_that_ends_while_downloading_leaves_nothing(hub, tmp_path):
    hub.flowing.clear()
    code = f"import {weights.__name__} as weights; weights._BYTES = {len(GOOD)}; weights.load(None)"
    own = {
        "HF_ENDPOINT": hub.address,
        "HF_HUB_CACHE": os.fspath(tmp_path),
        "HF_HUB_OFFLINE": "0",
        weights.VARIABLE: "",
    }
    with subprocess.Popen([sys.executable, "-c", code], env=ENVIRONMENT | own) as process:
        began = hub.almost_sent.wait(120)
        process.kill()
    assert began and not files_in(tmp_path)
