"""A fitted model as a table of named arrays, which opens after any library upgrade."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets.demand.kinds import category_type
from retail_assets.demand.model import DemandModel, Launches
from retail_assets.demand.named_arrays import flatten, is_stored, rebuild, rebuild_each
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


def load(store: Store, week: date) -> DemandModel:
    """The model that the `demand_model` asset fitted for this week."""
    table = store.read(DEMAND_PARAMETERS, week)
    try:
        return from_table(table)
    except KeyError as missing:
        raise RetailError(
            f"The stored demand model lacks {missing}. Run `retail-assets run --week {week}` to fit it again."
        ) from None


def to_table(model: DemandModel) -> pd.DataFrame:
    """A fitted model as rows of the demand_parameters table."""
    arrays = {"settings": np.array(model.settings.model_dump_json()), "whole_units": np.array(model.whole_units)}
    arrays |= {"drivers": np.array(model.drivers, dtype=str)} | dict(flatten(model.categories, "categories"))
    arrays |= dict(flatten(model.judges, "judges")) if model.judges else {}
    arrays["stopped"] = np.array(sorted(model.stopped), dtype=str)
    arrays |= {name: array for part in _LATER_PARTS for name, array in flatten(getattr(model, part), part)}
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
    arrays = {}
    for name, shape, dtype, numbers, labels in zip(*(table[column] for column in table), strict=True):
        values = np.array(labels if dtype == "str" else numbers, dtype=dtype)
        arrays[name] = values.reshape([int(length) for length in shape.split(",") if length])
    model = DemandModel(DemandSettings.model_validate_json(arrays["settings"].item()))
    model.drivers, model.whole_units = arrays["drivers"].tolist(), arrays["whole_units"].item()
    kind = category_type(model.settings)
    model.categories = rebuild_each(kind, arrays, "categories")
    if "judges" in arrays:
        model.judges = rebuild_each(category_type(DemandSettings(model="structured")), arrays, "judges")
    model.stopped = frozenset(arrays["stopped"].tolist() if "stopped" in arrays else ())
    for part, hint in _LATER_PARTS.items():
        if is_stored(arrays, part):
            setattr(model, part, rebuild(hint, arrays, part))
    return model


def _lists(values: list[Any], item: pa.DataType) -> pd.Series:
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values, pa.large_list(item))))
