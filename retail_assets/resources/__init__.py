"""What assets, jobs and schedules get from Dagster: the project folder and its weeks."""

from dagster import PartitionsDefinition

from retail_assets.project import Project
from retail_assets.resources.project import RetailProject
from retail_assets.resources.weeks import weekly_partitions

WEEKS: PartitionsDefinition
"""The partitions of the default project, found when first imported."""

__all__ = ["WEEKS", "RetailProject", "weekly_partitions"]


def __getattr__(name: str) -> PartitionsDefinition:
    if name != "WEEKS":
        raise AttributeError(name)
    return weekly_partitions(Project.find())
