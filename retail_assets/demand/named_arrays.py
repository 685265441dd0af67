"""Dataclasses of arrays as a flat mapping, and back.

An array's name is its path through the dataclasses. A field is stored under its own name, or under
`field(metadata={"key": ...})` once it has been renamed. A field with a default may be absent from an older model.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

_type_hints: Callable[[type], dict[str, Any]] = cache(get_type_hints)


def flatten(value: Any, path: str) -> Iterator[tuple[str, np.ndarray]]:
    """Each array in a dataclass or a tuple of them, with its name."""
    if is_dataclass(value):
        for field in fields(value):
            yield from flatten(getattr(value, field.name), _path(path, field))
    elif isinstance(value, tuple):
        yield path, np.array(len(value))
        for index, item in enumerate(value):
            yield from flatten(item, f"{path}/{index}")
    else:
        yield path, np.asarray(value)


def rebuild(hint: Any, arrays: Mapping[str, np.ndarray], path: str) -> Any:
    """The value of the type `hint` that `flatten` gave these arrays for."""
    if isinstance(hint, type) and is_dataclass(hint):
        hints = _type_hints(hint)
        given = [field for field in fields(hint) if _is_required(field) or is_stored(arrays, _path(path, field))]
        return hint(**{field.name: rebuild(hints[field.name], arrays, _path(path, field)) for field in given})
    if get_origin(hint) is tuple:
        return rebuild_each(get_args(hint)[0], arrays, path)
    return arrays[path].item() if hint in (bool, int, float, str) else arrays[path]


def rebuild_each(hint: Any, arrays: Mapping[str, np.ndarray], path: str) -> tuple[Any, ...]:
    """The same for a tuple of that type."""
    return tuple(rebuild(hint, arrays, f"{path}/{index}") for index in range(arrays[path]))


def _path(parent: str, field: Field[Any]) -> str:
    return f"{parent}/{field.metadata.get('key', field.name)}"


def _is_required(field: Field[Any]) -> bool:
    return field.default is MISSING and field.default_factory is MISSING


def is_stored(arrays: Mapping[str, np.ndarray], path: str) -> bool:
    """Whether there is a value of this name."""
    return path in arrays or any(name.startswith(f"{path}/") for name in arrays)
