"""The review server's routes."""

import mimetypes
import secrets
from collections.abc import Callable
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any, get_type_hints

import jinja2
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from retail_assets.errors import InputError, RetailError
from retail_assets.project import Project
from retail_assets.review.decisions.week import OutdatedError, UnconfirmedError
from retail_assets.review.published import planned_week
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.web.desk import Desk
from retail_assets.web.forms import WeekForm
from retail_assets.web.guard import Guard

LOGIN_HEADER = "x-forwarded-user"
# The report holds its own scripts, so it runs as a site of its own, which can reach nothing.
REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data: blob:; frame-ancestors 'none'"
)


def application(project: Project, port: int) -> ASGIApp:
    """The review of one project, for a server that listens on this port of loopback."""
    desk, token, proxy = Desk(project), secrets.token_urlsafe(32), project.settings.review.url
    # Windows' registry may call scripts plain text, which a browser will not run.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__), autoescape=True)

    def page(request: Request) -> Response:
        shown: dict[str, Any] = {"shop": project.root.name, "weeks": project.store.weeks(PLAN_REPORT)[::-1]}
        try:
            shown |= {"week": planned_week(project.store, WeekForm.model_validate(dict(request.query_params)).week)}
        except (RetailError, ValidationError) as error:
            shown |= {"error": _explained(error)}
        return HTMLResponse(templates.get_template("review.html").render(shown | {"token": token}))

    def published(request: Request) -> Response:
        week, name = request.path_params["week"], request.path_params["name"]
        weeks = map(date.isoformat, project.store.weeks(PLAN_REPORT))
        if week not in weeks or name not in ("report.html", "plan.xlsx") or not (project.plans / week / name).exists():
            raise InputError(f"{project.root.name} has no {name} for the week of {week}. Plan that week first.")
        return FileResponse(project.plans / week / name, headers={"content-security-policy": REPORT_POLICY})

    def plotly(_request: Request) -> Response:
        path = Path(str(files("plotly") / "package_data" / "plotly.min.js"))
        return FileResponse(path, media_type="text/javascript", headers={"cache-control": "max-age=86400"})

    readings = (desk.prices, desk.version, desk.plans, desk.prepare, desk.product, desk.decisions, desk.file)
    changes = (desk.decide, desk.undo, desk.approve, desk.export)
    routes = [
        Route("/", page),
        Route("/plans/{week}/{name}", published),
        Route("/plotly.js", plotly),
        Mount("/static", StaticFiles(packages=[(__package__, "static")])),
        *(_route(answer, "GET", behind_proxy=False) for answer in readings),
        *(_route(answer, "POST", behind_proxy=proxy is not None) for answer in changes),
    ]
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys((RetailError, ValidationError, OSError), _failed))
    return Guard(app, [f"http://127.0.0.1:{port}", f"http://localhost:{port}", *filter(None, [proxy])], token)


def _route(answer: Callable[..., dict[str, Any]], method: str, behind_proxy: bool) -> Route:
    """`/api/<the method's name>`. A reading has its form in the query, and a change has it in the body."""
    kind = get_type_hints(answer)["form"]

    async def endpoint(request: Request) -> Response:
        if method == "GET":
            return JSONResponse(await run_in_threadpool(answer, kind.model_validate(dict(request.query_params))))
        who = request.headers.get(LOGIN_HEADER, "") if behind_proxy else ""
        return JSONResponse(await run_in_threadpool(answer, kind.model_validate_json(await request.body()), who))

    return Route(f"/api/{answer.__name__}", endpoint, methods=[method])


def _failed(_request: Request, error: Exception) -> Response:
    statuses = {UnconfirmedError: 428, OutdatedError: 409, InputError: 400, ValidationError: 400}
    status = next((status for kind, status in statuses.items() if isinstance(error, kind)), 500)
    return JSONResponse({"error": _explained(error)}, status_code=status)


def _explained(error: Exception) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"The request's {'.'.join(map(str, first['loc'])) or 'body'} cannot be read: {first['msg']}."
    if isinstance(error, OSError) and not isinstance(error, RetailError):
        return f"{error}. Check that the review server may read and write the project's folder."
    return str(error)
