"""The jobs, where Dagster's users look in a checkout. The code is in `retail_assets/jobs/`."""

from retail_assets import jobs as _package
from retail_assets.jobs import *  # noqa: F403

__all__, __path__ = _package.__all__, _package.__path__
