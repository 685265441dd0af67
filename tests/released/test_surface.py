"""All that commit 02bdb87 offered is still there. Additions are free. Never record `02bdb87.json` anew."""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
from pydantic import ValidationError

from retail_assets.settings import Settings
from tests.released import surface

RELEASED = json.loads(Path(__file__).with_name("02bdb87.json").read_text(encoding="utf-8"))


def broken_calls(released, function):
    """How a call that suited the released parameters could now fail, or mean something else."""
    now = surface.parameters(function)
    names = [each.strip("*=") for each in now]
    in_order = [each.strip("=") for each in now if not each.startswith("*")]
    # A wrapper that takes old keywords hides the parameters of what it wraps.
    wrapper = function.__init__ if inspect.isclass(function) else function
    takes_aliases = hasattr(wrapper, "__wrapped__")
    faults, optional = [], {each.strip("*=") for each in released if each.endswith("=")}
    old_names = [each.strip("*=") for each in released]
    for place, (old, name) in enumerate(zip(released, old_names, strict=True)):
        if name not in names:
            faults += [] if takes_aliases and _accepts(function, name) else [f"{name} is gone"]
        elif not old.startswith("*") and in_order[place : place + 1] != [name]:
            faults.append(f"{name} has moved")
    renamed = sum(name not in names for name in old_names if name not in optional)
    required = [each.strip("*") for each in now if not each.endswith("=")]
    newly_required = [name for name in required if name in optional or name not in old_names]
    return faults + [f"{name} is now required" for name in newly_required[renamed:]]


def _accepts(function, keyword):
    try:
        function(**{keyword: None})
    except Exception as error:
        return f"unexpected keyword argument '{keyword}'" not in str(error)
    return True


def test_a_broken_call_is_seen():
    released = ["problem", "method=", "*seed="]
    assert broken_calls(released, lambda problem, method=0, added=0, *, seed=0: None) == []
    assert broken_calls(released, lambda problem, added=0, method=0, *, seed=0: None) == ["method has moved"]
    assert broken_calls(released, lambda problem, method=0: None) == ["seed is gone"]
    assert broken_calls(released, lambda problem, method, *, seed=0: None) == ["method is now required"]


def test_commands_keep_their_flags():
    now = surface.commands()
    for name, flags in RELEASED["commands"].items():
        assert set(flags) <= set(now[name]), name
        assert [flag for flag, required in now[name].items() if required and not flags.get(flag)] == [], name


def test_settings_keep_their_keys_and_defaults():
    now = surface.settings()
    for key, default in RELEASED["settings"].items():
        assert now.get(key, default) == default, key
        written = object()
        for part in reversed(key.split(".")):
            written = {part.removesuffix("[]"): [written] if part.endswith("[]") else written}
        with pytest.raises(ValidationError) as refused:
            Settings.model_validate(written)
        assert "extra_forbidden" not in {error["type"] for error in refused.value.errors()}, key


def test_tables_and_their_views_keep_their_columns_in_order():
    now = surface.tables()
    assert {name: now[name][: len(columns)] for name, columns in RELEASED["tables"].items()} == RELEASED["tables"]


def test_dagster_keeps_its_names():
    now = surface.orchestration()
    assert [name for kind, names in RELEASED["orchestration"].items() for name in names if name not in now[kind]] == []


@pytest.mark.parametrize("path", RELEASED["public_names"])
def test_public_names_keep_their_parameters_and_members(path):
    module, name = path.split(":")
    released, value = RELEASED["public_names"][path], pkgutil.resolve_name(path)
    assert name in (surface.SHOWN_IN_THE_MANUAL.get(module) or pkgutil.resolve_name(module).__all__)
    assert [item for item in released.get("holds", ()) if item not in value] == []
    if "parameters" in released:
        assert broken_calls(released["parameters"], value) == []
    for member, parameters in released.get("members", {}).items():
        assert member in surface.members(value)
        if parameters is not None:
            assert broken_calls(parameters, getattr(value, member)) == [], member
