"""`ui`."""

import os
import signal
import socket
import sys
from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError

LOOPBACK = "127.0.0.1"


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
    project: ProjectOption = None,
) -> None:
    """Start Dagster's UI and daemon on this project, on loopback."""
    from retail_assets.cli.instance import home_for_dagster, open_instance
    from retail_assets.cli.terminal import say, working
    from retail_assets.inputs import ingested
    from retail_assets.project import Project
    from retail_assets.resources.weeks import offer_weeks

    found = Project.find(project)
    _require_free(port)
    with working("Reading the inputs"):
        ingested(found)
        with open_instance(found) as instance:
            offer_weeks(instance, found)
    home = home_for_dagster(found)
    say(f"Dagster's UI is starting at http://{LOOPBACK}:{port}. Stop it with Ctrl-C.")
    # Dagster puts its working directory on sys.path, where a user's own modules would shadow those we import.
    os.chdir(found.dagster_home)
    command = [
        sys.executable,
        "-W",
        "ignore:Function `dev_command`",
        "-m",
        "dagster",
        "dev",
        "-m",
        "retail_assets.definitions",
    ]
    command += ["--host", LOOPBACK, "--port", str(port), "--log-level", "warning"]
    environment = {"DAGSTER_HOME": str(home), "RETAIL_PROJECT": str(found.root)}
    # A shell starts background jobs with Ctrl-C ignored, and Dagster would then ignore SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(sys.executable, command, os.environ | environment)


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another with --port."
        ) from None
