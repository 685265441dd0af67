"""The project folder, as a Dagster resource."""

from collections.abc import Generator
from contextlib import contextmanager, nullcontext

from dagster import ConfigurableResource, InitResourceContext
from pydantic import Field

from retail_assets.project import Project
from retail_assets.resources.live_runs import alive


class RetailProject(ConfigurableResource):
    """The folder that holds input/, retail.toml, the warehouse and the plans."""

    folder: str = Field(description="The project folder")

    def open(self) -> Project:
        """The project. Its settings are read anew each time, so an edit needs no restart."""
        return Project.find(self.folder)

    @contextmanager
    def yield_for_execution(self, context: InitResourceContext) -> Generator["RetailProject", None, None]:
        """Marks the run as live, so that it can be closed if its process is killed. A sensor's tick has no run."""
        with alive(self.open(), context.run.run_id) if context.run else nullcontext():
            yield self
