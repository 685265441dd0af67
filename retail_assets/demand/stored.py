"""A fitted model as a table of named arrays, which opens after any library upgrade.

A very large model is written and read in parts: all but its categories, and then one category at a time.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets.demand import parked
from retail_assets.demand.kinds import CategoryModel, category_type
from retail_assets.demand.model import DemandModel, Launches
from retail_assets.demand.named_arrays import flatten, is_stored, rebuild
from retail_assets.demand.plain import PlainCategory
from retail_assets.demand.stopped import Silences
from retail_assets.errors import RetailError
from retail_assets.settings.demand import DemandSettings
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.demand import DEMAND_PARAMETERS

# The model's attributes that the first release did not store.
_LATER_PARTS: dict[str, Any] = {
    "slow_sellers": tuple[PlainCategory, ...],
    "fallbacks": tuple[PlainCategory, ...],
    "silences": Silences,
    "launches": tuple[Launches, ...],
    "response_scale": float,
}

_last: dict[tuple[Path, bytes | None], DemandModel] = {}


def load(store: Store, week: date) -> DemandModel:
    """The model that the `demand_model` asset fitted for this week.

    Most steps of a run ask for the same one, so the last is kept by its file's contents. Callers share its arrays.
    """
    path, digest = store.path(DEMAND_PARAMETERS, week), None
    with suppress(OSError), path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").digest()
    if (model := _last.get((path, digest))) is None:
        _last.clear()
        model = _last[path, digest] = _read(store, week)
    return copy(model)


def _read(store: Store, week: date) -> DemandModel:
    try:
        return from_parts(store.read_parts(DEMAND_PARAMETERS, week))
    except KeyError as missing:
        raise RetailError(
            f"The stored demand model lacks {missing}. Run `retail-assets run --week {week}` to fit it again."
        ) from None


def to_table(model: DemandModel) -> pd.DataFrame:
    """A fitted model as rows of the demand_parameters table."""
    return pd.concat(to_parts(model), ignore_index=True)


def to_parts(model: DemandModel) -> Iterator[pd.DataFrame]:
    """`to_table` in one part, or for a very large model in many."""
    fitted = {"categories": model.categories} | ({"judges": model.judges} if model.judges else {})
    large = sum(len(each.findings.skus) for some in fitted.values() for each in some) > parked.MOST_PRODUCTS_HELD
    arrays = {"settings": np.array(model.settings.model_dump_json()), "whole_units": np.array(model.whole_units)}
    arrays["drivers"] = np.array(model.drivers, dtype=str)
    for name, categories in fitted.items():
        arrays |= {name: np.array(len(categories))} if large else dict(flatten(categories, name))
    arrays["stopped"] = np.array(sorted(model.stopped), dtype=str)
    arrays |= {name: array for part in _LATER_PARTS for name, array in flatten(getattr(model, part), part)}
    yield _rows(arrays)
    for name, categories in fitted.items() if large else ():
        for index, category in enumerate(categories):
            yield _rows(dict(flatten(parked.in_memory(category), f"{name}/{index}")))


def _rows(arrays: Mapping[str, np.ndarray]) -> pd.DataFrame:
    is_text = [array.dtype.kind == "U" for array in arrays.values()]
    described = list(zip(arrays.values(), is_text, strict=True))
    return pd.DataFrame(
        {
            "name": list(arrays),
            "shape": [",".join(map(str, array.shape)) for array in arrays.values()],
            "type": ["str" if text else array.dtype.name for array, text in described],
            "numbers": _lists([[] if text else array.ravel().astype(float) for array, text in described], pa.float64()),
            "labels": _lists([array.ravel().tolist() if text else [] for array, text in described], pa.string()),
        }
    )


def from_table(table: pd.DataFrame) -> DemandModel:
    """The model that `to_table` gave these rows for."""
    return from_parts([table])


def from_parts(parts: Iterable[pd.DataFrame]) -> DemandModel:
    """The model that `to_parts` gave these for. Of a very large one, most categories are parked."""
    each, parking = map(_arrays, parts), parked.CategoryParking()
    arrays = next(each)

    def fitted(name: str, settings: DemandSettings) -> tuple[CategoryModel, ...]:
        kind = category_type(settings)
        return parking.take(rebuild(kind, next(each, arrays), f"{name}/{index}") for index in range(arrays[name]))

    model = DemandModel(DemandSettings.model_validate_json(arrays["settings"].item()))
    model.drivers, model.whole_units = arrays["drivers"].tolist(), arrays["whole_units"].item()
    model.categories = fitted("categories", model.settings)
    if "judges" in arrays:
        model.judges = fitted("judges", DemandSettings(model="structured"))
    model.stopped = frozenset(arrays["stopped"].tolist() if "stopped" in arrays else ())
    for part, hint in _LATER_PARTS.items():
        if is_stored(arrays, part):
            setattr(model, part, rebuild(hint, arrays, part))
    return model


def _arrays(table: pd.DataFrame) -> dict[str, np.ndarray]:
    arrays = {}
    for name, shape, dtype, numbers, labels in zip(*(table[column] for column in table), strict=True):
        values = np.array(labels if dtype == "str" else numbers, dtype=dtype)
        arrays[name] = values.reshape([int(length) for length in shape.split(",") if length])
    return arrays


def _lists(values: list[Any], item: pa.DataType) -> pd.Series:
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values, pa.large_list(item))))
