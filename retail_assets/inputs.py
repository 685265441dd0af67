"""Brings a project's stored inputs up to date, outside Dagster, to learn which weeks there are."""

from retail_assets import ingest, sources
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.warehouse.files import explaining_full_disk
from retail_assets.warehouse.views import refresh_views
from retail_assets.weeks import Calendar


def ingested(project: Project, *, pull: bool = False) -> Calendar:
    """Reads whatever has changed in `input/`, and returns the weeks that can be planned.

    A source of which nothing is kept is pulled first. With `pull`, every source is.
    """
    if not project.input.is_dir() and not project.settings.sources:
        raise InputError(
            f"There is no folder {project.input}. Put your sales file there, run `retail-assets init --sales FILE`, "
            "or name another project with --project."
        )
    # Bad settings and a newer format are refused before anything is written.
    _ = project.settings, project.store
    with explaining_full_disk(project.store.root), project.lock("the inputs"):
        sources.pull_all(project, only_new=not pull)
        ingest.refresh_all(project)
    refresh_views(project.store)
    return Calendar.of(ingest.sales_weeks(project.store))
