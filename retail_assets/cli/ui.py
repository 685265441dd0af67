"""`ui`."""

import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.cli.review import LOOPBACK, listen
from retail_assets.errors import InputError, RetailError

if TYPE_CHECKING:
    from retail_assets.project import Project

GRACE_SECONDS = 8
SHOWN_LINES = 15


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
    review_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The review page's port. Default: the next, or any free one.")
    ] = None,
    project: ProjectOption = None,
) -> None:
    """Start Dagster's UI and daemon, and the review page, on loopback."""
    from retail_assets.cli.instance import open_instance
    from retail_assets.cli.reloading import keep_current
    from retail_assets.cli.terminal import say, working
    from retail_assets.inputs import ingested
    from retail_assets.project import Project
    from retail_assets.resources.live_runs import close_killed_runs
    from retail_assets.web.server import serve

    found, url = Project.find(project), f"http://{LOOPBACK}:{port}"
    with listen(port, "--port"):
        listening = listen(review_port, "--review-port") if review_port else _listen_beside(port)
    with working("Reading the inputs"):
        ingested(found)
        open_instance(found).dispose()
    threading.Thread(target=serve, args=[found, listening], daemon=True).start()
    threading.Thread(target=keep_current, args=[found, url], daemon=True).start()
    say(f"Dagster's UI is starting at {url}. Its log is {found.dagster_home / 'ui.log'}")
    say(f"Review the plans at http://{LOOPBACK}:{listening.getsockname()[1]}. Stop both with Ctrl-C.")
    asked_to_stop = _run_dagster(found, port)
    with open_instance(found, close_runs=False) as instance:
        close_killed_runs(instance, found, on_purpose=asked_to_stop)
    if not asked_to_stop:
        last = (found.dagster_home / "ui.log").read_text(encoding="utf-8", errors="replace").splitlines()[-SHOWN_LINES:]
        raise RetailError("\n".join(["Dagster has stopped. Its log ends:", *last]))
    say("Stopped, with any run that was under way. Earlier plans are whole.")


def _listen_beside(port: int) -> socket.socket:
    with suppress(InputError, OverflowError):
        return listen(port + 1, "--review-port")
    return listen(0, "--review-port")


def _run_dagster(project: "Project", port: int) -> bool:
    """Runs `dagster dev` until it ends or we are asked to stop, and says which. Nothing that it started is left.

    Dagster lets its runs outlive it, and their parents may die first, so its descendants are noted all along.
    """
    import psutil

    from retail_assets.cli.instance import home_for_dagster

    stop = threading.Event()
    # A handler also undoes, for Dagster, a shell's ignoring of Ctrl-C in background jobs.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    command = [sys.executable, "-W", "ignore:Function `dev_command`", "-m", "dagster", "dev"]
    command += ["-m", "retail_assets.definitions", "--host", LOOPBACK, "--port", str(port), "--log-level", "warning"]
    environment = os.environ | {"DAGSTER_HOME": str(home_for_dagster(project)), "RETAIL_PROJECT": str(project.root)}
    environment["PYTHONUTF8"] = "1"  # Windows would write the log in a code page that lacks most letters.
    with (project.dagster_home / "ui.log").open("wb") as log:
        # Dagster puts its working directory on sys.path, where a user's own modules would shadow those we import.
        dagster = psutil.Popen(command, cwd=project.dagster_home, env=environment, stdout=log, stderr=subprocess.STDOUT)
    started: set[psutil.Process] = {dagster}

    def note_descendants() -> None:
        for process in list(started):
            with suppress(psutil.Error):
                if not process.is_running():
                    started.remove(process)
                elif process is dagster or process.parent() not in started:
                    started.update(process.children(recursive=True))

    while dagster.poll() is None and not stop.wait(1):
        note_descendants()
    note_descendants()
    with suppress(psutil.Error, subprocess.TimeoutExpired):
        dagster.terminate()
        dagster.wait(GRACE_SECONDS)
    note_descendants()
    for process in started:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(started, timeout=2)
    return stop.is_set()
