"""The tables, in one module for each area."""

import importlib
import pkgutil

from retail_assets.warehouse.table import Table


def declared() -> list[Table]:
    """Every table, by name."""
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    found = {value for module in modules for value in vars(module).values() if isinstance(value, Table)}
    return sorted(found, key=lambda table: table.name)
