"""`review`."""

import socket
import threading
from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError

LOOPBACK = "127.0.0.1"


def review(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3001,
    dagster_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="Also keep the Dagster UI on this port up to date with the project."),
    ] = None,
    project: ProjectOption = None,
) -> None:
    """Serve the plans on loopback, to be read, changed and approved."""
    from retail_assets.cli.terminal import say
    from retail_assets.project import Project
    from retail_assets.web.server import serve

    found = Project.find(project)
    if not found.input.is_dir():
        raise InputError(f"There is no folder {found.input}. Name a project with --project, and run it first.")
    _ = found.settings, found.store
    listening = listen(port, "--port")
    if dagster_port:
        from retail_assets.cli.reloading import keep_current

        threading.Thread(target=keep_current, args=[found, f"http://{LOOPBACK}:{dagster_port}"], daemon=True).start()
    say(f"Review the plans at http://{LOOPBACK}:{port}. Stop with Ctrl-C.")
    serve(found, listening)


def listen(port: int, option: str) -> socket.socket:
    """A socket on this port of loopback, or an error that names the `option` by which to choose another."""
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise InputError(f"Port {port} cannot be used ({cause}). Choose another with {option}.") from None
