"""Checks on what is passed to a `Problem` or to `solve`."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


def checked(
    name: str,
    values: ArrayLike,
    shape: tuple[int | None, ...],
    dtype: DTypeLike = np.float64,
    *,
    at_least: float | None = None,
    allow_nan: bool = False,
    allow_forbidden: bool = False,
    copy: bool = True,
) -> NDArray[Any]:
    """A read-only array of this shape, where None is any length, or a ValueError that names it.

    `allow_forbidden` lets -inf through. `copy=False` is for arrays too large to hold twice.
    """
    try:
        given = np.asarray(values)
        given = given if given.dtype.kind in "biuf" else given.astype(np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers") from None
    if given.shape == (0,) and len(shape) > 1:
        given = given.reshape(0, *(length or 0 for length in shape[1:]))
    if given.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, given.shape, strict=True)):
        wanted = ", ".join("any" if length is None else str(length) for length in shape)
        raise ValueError(f"{name} must have shape ({wanted}), not {given.shape}")
    floats = given.dtype.kind == "f"
    odd = floats and not np.isfinite(given).all()
    if odd and not allow_nan and np.isnan(given).any():
        raise ValueError(f"{name} holds NaN; give a number for every entry")
    if odd and (given == np.inf if allow_forbidden else np.isinf(given)).any():
        raise ValueError(f"{name} holds an infinite value; give finite numbers")
    if floats and np.dtype(dtype).kind in "iu" and (given != np.round(given)).any():
        raise ValueError(f"{name} must hold whole numbers")
    if at_least is not None and (given < at_least).any():
        raise ValueError(f"{name} must be at least {at_least}, but holds {np.nanmin(given)}")
    result = np.array(given, dtype=dtype, order="C", copy=copy or None).view()
    result.flags.writeable = False
    return result


def known_method(method: str, methods: Collection[str]) -> None:
    """Raises a ValueError that lists the `methods`, unless `method` is one."""
    if method not in methods:
        raise ValueError(f"unknown method {method!r}; choose one of {', '.join(methods)}")
