"""What the product offers, as plain data. `python tests/released/surface.py` prints it for the installed version."""

import dataclasses
import importlib
import inspect
import json
import pkgutil

import typer

import retail_assets
from retail_assets.cli import app
from retail_assets.definitions import defs
from retail_assets.settings import Settings
from retail_assets.settings.load import sections
from retail_assets.warehouse.tables import declared

SHOWN_IN_THE_MANUAL = {
    "retail_assets.definitions": ["build_definitions"],
    "retail_assets.project": ["Project"],
    "retail_assets.seasonality.synthetic": ["type_2"],
}


def commands():
    """Each command's flags and arguments, and whether each is required."""
    return {
        name: {flag: option.required for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        for name, command in typer.main.get_command(app).commands.items()
    }


def settings(model=Settings, path=""):
    """Each key's default, by its dotted path. `[]` marks a section that may be repeated."""
    found = {}
    for name, field in model.model_fields.items():
        key = path + (field.alias or name)
        if inner := next(sections(field.annotation), None):
            repeated = getattr(field.annotation, "__origin__", None) in (tuple, list)
            found |= settings(inner, key + ("[]." if repeated else "."))
        else:
            default = "required" if field.is_required() else field.get_default(call_default_factory=True)
            found[key] = json.loads(json.dumps(default, default=str))
    return found


def tables():
    return {table.name: [f"{column.name} {column.kind}" for column in table.columns] for table in declared()}


def orchestration():
    graph, repository = defs.resolve_asset_graph(), defs.get_repository_def()
    return {
        "assets": sorted(f"{node.group_name}/{node.key.to_user_string()}" for node in graph.asset_nodes),
        "checks": sorted(key.to_user_string() for key in graph.asset_check_keys),
        "jobs": sorted(job.name for job in defs.jobs),
        "schedules": sorted(schedule.name for schedule in repository.schedule_defs),
        "sensors": sorted(sensor.name for sensor in repository.sensor_defs),
        "resources": sorted(defs.resources),
    }


def parameters(function):
    """Each as `name` or, if optional, `name=`. A `*` leads those that must be given by name."""
    return [
        "*" * (each.kind == each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def members(cls):
    """A class's public fields and properties, and its public methods with their parameters."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("retail_assets")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    found = {name: getattr(cls, name, None) for name in sorted(names) if not name.startswith(("_", "model_"))}
    return {name: parameters(value) if _is_function(value) else None for name, value in found.items()}


def described(value):
    if inspect.isclass(value):
        return {"parameters": parameters(value), "members": members(value)}
    if _is_function(value):
        return {"parameters": parameters(value)}
    if type(value) in (tuple, list, dict) and all(isinstance(item, str) for item in value):
        return {"holds": list(value)}
    return {}


def public_names():
    packages = [found.name for found in pkgutil.walk_packages(retail_assets.__path__, "retail_assets.") if found.ispkg]
    listed = {name: getattr(importlib.import_module(name), "__all__", ()) for name in packages}
    return {
        f"{module}:{name}": described(pkgutil.resolve_name(f"{module}:{name}"))
        for module, names in (listed | SHOWN_IN_THE_MANUAL).items()
        for name in names
    }


def _is_function(value):
    return inspect.isfunction(value) or inspect.ismethod(value)


if __name__ == "__main__":
    parts = (commands, settings, tables, orchestration, public_names)
    lines = {part.__name__: [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part().items()] for part in parts}
    print("{\n" + ",\n".join(f' "{name}": {{\n' + ",\n".join(rows) + "\n }" for name, rows in lines.items()) + "\n}")
