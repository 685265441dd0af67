"""The changed and the untouched part of the sales, each as weekly totals that missing exports do not distort."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.errors import InputError
from retail_assets.wording import counted, some_of

BALANCING_ROUNDS = 10


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What was changed, and what to compare it with. An empty tuple names nothing in particular."""

    stores: tuple[str, ...] = ()
    skus: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()
    control_stores: tuple[str, ...] = ()
    control_skus: tuple[str, ...] = ()
    control_categories: tuple[str, ...] = ()


@dataclass(frozen=True)
class ComparisonGroups:
    """Which series were changed and which are controls, as masks, and the comparison in words."""

    changed: pd.Series
    control: pd.Series
    description: str
    warnings: tuple[str, ...]


def split(rows: pd.DataFrame, scope: Scope) -> ComparisonGroups:
    """Divides `rows`, which have `store, sku, category`, into the changed and the controls.

    The controls are those named; else the same products in the other stores; else the other categories; else the
    other products.
    """
    store, skus = _named(rows, "store", scope.stores), _products(rows, scope.skus, scope.categories)
    control_store = _named(rows, "store", scope.control_stores)
    control_skus = _products(rows, scope.control_skus, scope.control_categories)
    if (store & control_store).any() or (skus & control_skus).any():
        raise InputError("A store or product is named both as changed and as a control. Name it as one or the other.")
    store = store if store.any() else ~control_store
    skus = skus if skus.any() else ~control_skus
    changed = store & skus
    if control_skus.any():
        control = control_skus & (control_store if control_store.any() else store)
    elif not store.all():
        control = skus & (control_store if control_store.any() else ~store)
    else:
        elsewhere = ~rows["category"].isin(rows.loc[skus, "category"].unique())
        control = elsewhere if elsewhere.any() else ~skus
    if not changed.any():
        raise InputError("None of the changed products sold in the changed stores. Check the names, or name fewer.")
    if not control.any():
        raise InputError(
            "There is nothing untouched to compare with. Name the changed stores or products (--store, --category, "
            "--sku), or hold some stores out of the plans with control_stores under [impact] in retail.toml."
        )
    description = f"{_describe(rows[changed])}, against {_describe(rows[control])}"
    return ComparisonGroups(changed, control, description, _substitution_warnings(rows[changed], rows[control]))


def weekly_totals(by_store: pd.DataFrame, size: pd.DataFrame, weeks_before: int) -> tuple[np.ndarray, np.ndarray]:
    """Totals as if every store had reported, and the share of the group that did, from (weeks, stores) frames.

    A store's share is judged from `size` in the weeks before the change.
    """
    known = size.to_numpy()[:weeks_before]
    seen, known = np.isfinite(known), np.nan_to_num(known)
    shares = np.ones(known.shape[1])
    for _ in range(BALANCING_ROUNDS):
        level = known.sum(axis=1) / np.maximum(seen @ shares, 1e-300)
        shares = known.sum(axis=0) / np.maximum(level @ seen, 1e-300)
    reported = by_store.notna().to_numpy() @ shares / max(shares.sum(), 1e-300)
    return by_store.sum(axis=1).to_numpy() / np.where(reported > 0, reported, np.nan), reported


def _named(rows: pd.DataFrame, column: str, names: tuple[str, ...]) -> pd.Series:
    """A name that is not known as it stands may be a list with commas."""
    known = set(rows[column].unique()) - {""}
    wanted = {part for name in names for part in ([name] if name in known else map(str.strip, name.split(",")))}
    if unknown := sorted(wanted - known):
        raise InputError(
            f"The sales of those weeks have no {column} {some_of(map(repr, unknown))}. "
            f"They have {some_of(sorted(known)) or 'none'}. Correct the name, in the command or in retail.toml."
        )
    return rows[column].isin(wanted)


def _products(rows: pd.DataFrame, skus: tuple[str, ...], categories: tuple[str, ...]) -> pd.Series:
    return _named(rows, "sku", skus) | _named(rows, "category", categories)


def _describe(rows: pd.DataFrame) -> str:
    products = counted(rows["sku"].nunique(), "product")
    return products if (rows["store"] == "").all() else f"{products} in {counted(rows['store'].nunique(), 'store')}"


def _substitution_warnings(changed: pd.DataFrame, control: pd.DataFrame) -> tuple[str, ...]:
    shelves = [group[["store", "category"]].drop_duplicates() for group in (changed, control)]
    if shelves[0].merge(shelves[1]).empty:
        return ()
    return (
        "The controls share a category and a store with the changed products. Shoppers who switched between them "
        "are counted twice, which overstates the effect. Control stores or other categories are safer.",
    )
