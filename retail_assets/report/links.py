"""The addresses at which the review server shows a week."""

from datetime import date

from retail_assets.project import Project
from retail_assets.warehouse.files import replacing

USUAL_PORT = 3001
PORT_FILE = ".review-port"


def review_link(project: Project, week: date) -> str:
    """The week's review page."""
    return f"{_address(project)}/?week={week}"


def report_link(project: Project, week: date) -> str:
    """The week's `report.html`. A browser follows no `file:` link from a page, so the review server serves it."""
    return f"{_address(project)}/plans/{week}/report.html"


def remember(project: Project, port: int) -> None:
    """Keeps the port on which the project is served, for the links of later runs."""
    with replacing(project.store.root / PORT_FILE) as draft:
        draft.write_text(str(port), encoding="utf-8")


def _address(project: Project) -> str:
    kept = project.store.root / PORT_FILE
    port = int(text) if kept.exists() and (text := kept.read_bytes()).isdigit() else USUAL_PORT
    return (project.settings.review.url or f"http://127.0.0.1:{port}").rstrip("/")
