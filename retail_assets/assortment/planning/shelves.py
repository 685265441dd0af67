"""Which shelves each store has for each category."""

import numpy as np
import pandas as pd

from retail_assets.errors import InputError
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.warehouse.tables.inputs import SHELVES
from retail_assets.wording import some_of

FIXTURE = ["store", "category"]
WHOLE_STORE = "All shelves"
MEASURES = ["length", "depth", "height", "min_weight", "max_weight"]


def shelves_by_store(
    shelves: pd.DataFrame, listings: pd.DataFrame, settings: AssortmentSettings
) -> tuple[pd.DataFrame, list[str]]:
    """One row per shelf of a fixture with products, sorted. Rows with no store serve the stores that have none."""
    shelves = _named(_cleaned(shelves, settings))
    selling = listings[FIXTURE].drop_duplicates()
    own = shelves.merge(selling, on=FIXTURE)
    without = selling[~_among(selling, own)]
    shared = without.merge(shelves[shelves["store"] == ""].drop(columns="store"), on="category")
    found = pd.concat([own, shared]).sort_values([*FIXTURE, "level"], ignore_index=True)
    matched = _among(shelves, selling) | ((shelves["store"] == "") & shelves["category"].isin(selling["category"]))
    if matched.all():
        return found, []
    which = some_of(fixture_names(shelves[~matched].drop_duplicates(FIXTURE)))
    return found, [f"Some shelves have no product on sale ({which}). Check their category and store against the sales."]


def pooled(shelves: pd.DataFrame) -> pd.DataFrame:
    """Each store's shelves as the paper's one shelf: their whole length, mean depth and greatest height."""
    stores = shelves.groupby("store")
    area = (shelves["depth"] * shelves["length"]).groupby(shelves["store"]).sum(skipna=False)
    length = stores["length"].sum()
    whole = pd.DataFrame({"length": length, "depth": area / length, "height": stores["height"].max(skipna=False)})
    return whole.reset_index().assign(category=WHOLE_STORE, shelf="1", level=1).reindex(columns=shelves.columns)


def fixture_names(rows: pd.DataFrame) -> pd.Series:
    """The name of each row's fixture in a message, such as "Juice in store 12"."""
    return rows["category"] + (" in store " + rows["store"]).where(rows["store"] != "", "")


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    return pd.MultiIndex.from_frame(rows[FIXTURE]).isin(pd.MultiIndex.from_frame(others[FIXTURE]))


def _cleaned(shelves: pd.DataFrame, settings: AssortmentSettings) -> pd.DataFrame:
    shelves = shelves.reindex(columns=SHELVES.names).reset_index(drop=True)
    shelves = shelves.astype(dict.fromkeys(MEASURES, float) | dict.fromkeys([*FIXTURE, "shelf"], "str"))
    shelves["store"] = shelves["store"].fillna("")
    bad = ~(shelves["length"] > 0) | (shelves[MEASURES] < 0).any(axis=1)
    if bad.any():
        raise InputError(
            f"shelves: a shelf of {some_of(fixture_names(shelves[bad]).unique())} has no length, or a measure below 0. "
            "Correct it, or remove the row."
        )
    # Exports write 0 for a limit that was never entered.
    limits = ["depth", "height", "max_weight"]
    shelves[limits] = shelves[limits].where(shelves[limits] > 0)
    if settings.weight_limit == "load":
        return shelves.assign(max_load=shelves["max_weight"], max_weight=np.nan)
    return shelves.assign(max_load=np.nan)


def _named(shelves: pd.DataFrame) -> pd.DataFrame:
    """Two bays may both have a shelf "1", so a name that repeats gains its level."""
    level = shelves.groupby(FIXTURE).cumcount() + 1
    name = shelves["shelf"].fillna(level.astype("str"))
    repeated = shelves[FIXTURE].assign(name=name).duplicated()
    return shelves.assign(level=level, shelf=name.where(~repeated, name + " (" + level.astype("str") + ")"))
