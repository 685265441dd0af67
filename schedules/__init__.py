"""The schedules, where Dagster's users look in a checkout. The code is in `retail_assets/schedules/`."""

from retail_assets import schedules as _package
from retail_assets.schedules import *  # noqa: F403

__all__, __path__ = _package.__all__, _package.__path__
