"""The resources, where Dagster's users look in a checkout. The code is in `retail_assets/resources/`."""

from retail_assets import resources as _package

__all__, __path__ = _package.__all__, _package.__path__


def __getattr__(name: str) -> object:
    """Passes each name on when it is asked for, since `WEEKS` reads the project."""
    return getattr(_package, name)
