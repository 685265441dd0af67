"""What assets, jobs and schedules get from Dagster: the project folder and its weeks."""

from retail_assets.resources.project import RetailProject
from retail_assets.resources.weeks import WEEKS

__all__ = ["WEEKS", "RetailProject"]
