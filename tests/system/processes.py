"""Servers that a test starts on loopback, and waits for."""

import json
import os
import signal
import socket
import subprocess
import time
import urllib.parse
import urllib.request
from contextlib import contextmanager, suppress

PATIENCE_SECONDS = 300
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(condition, what):
    end = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < end:
        if found := condition():
            return found
        time.sleep(0.2)
    raise AssertionError(f"gave up waiting for {what}")


def answers(url):
    try:
        return _DIRECT.open(url, timeout=5).status == 200
    except OSError:
        return False


def _heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@contextmanager
def running(argv, **options):
    """A process, which is stopped with all its children at the end."""
    process = subprocess.Popen([str(word) for word in argv], start_new_session=True, preexec_fn=_heed_ctrl_c, **options)
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def serving(argv, **options):
    """Starts a command that takes `--port`, and yields its address once Dagster's webserver answers there."""
    port = free_port()
    with running([*argv, "--port", port], **options) as process:
        url = f"http://127.0.0.1:{port}"
        eventually(lambda: process.poll() is not None or answers(f"{url}/server_info"), "the UI")
        assert process.poll() is None
        yield url


def ask(url, query):
    with _DIRECT.open(f"{url}/graphql?{urllib.parse.urlencode({'query': query})}", timeout=60) as answer:
        return json.load(answer)["data"]


def asset_names(url):
    return [node["assetKey"]["path"][-1] for node in ask(url, "{ assetNodes { assetKey { path } } }")["assetNodes"]]
