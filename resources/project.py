"""The project folder, as a Dagster resource."""

from dagster import ConfigurableResource
from pydantic import Field

from retail_assets.project import Project


class RetailProject(ConfigurableResource):
    """The folder that holds input/, retail.toml, the warehouse and the plans."""

    folder: str = Field(description="The project folder")

    def open(self) -> Project:
        """Settings are read anew each time, so an edit needs no restart."""
        return Project.find(self.folder)
