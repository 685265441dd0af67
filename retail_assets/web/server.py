"""Runs the review server."""

import socket

import uvicorn

from retail_assets.project import Project
from retail_assets.report import links
from retail_assets.web.app import application


def serve(project: Project, listening: socket.socket) -> None:
    """Answers on a socket of loopback until the process ends or, in the main thread, until Ctrl-C."""
    port = listening.getsockname()[1]
    links.remember(project, port)
    app = application(project, port)
    config = uvicorn.Config(app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=10)
    uvicorn.Server(config).run([listening])
