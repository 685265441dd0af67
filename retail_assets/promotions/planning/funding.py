"""What suppliers pay for a unit sold on promotion."""

import numpy as np
import pandas as pd

from retail_assets.promotions.problem import Floats
from retail_assets.wording import counted, some_of


def per_unit(funding: pd.DataFrame, rows: pd.DataFrame) -> Floats:
    """(R,) for each row's `sku` in the week from its `date`. Each day has its best offer, and counts for a seventh."""
    offered = rows["sku"].isin(funding["sku"].unique()).to_numpy()
    paid = np.zeros(len(rows))
    if offered.any():
        asked = rows.loc[offered, ["sku", "date"]]
        pairs = asked.drop_duplicates().merge(funding, on="sku")
        days = (pairs["date"] + pd.Timedelta(days=day) for day in range(7))
        daily = pd.concat([pairs["per_unit"] * day.between(pairs["from"], pairs["to"]) for day in days], axis=1)
        weekly = daily.groupby([pairs["sku"], pairs["date"]]).max().mean(axis=1)
        paid[offered] = weekly.reindex(pd.MultiIndex.from_frame(asked)).to_numpy()
    return paid


def doubts(funding: pd.DataFrame, listings: pd.DataFrame) -> list[str]:
    """Warnings of offers that can never apply, and of those that look like a total or a percentage."""
    faults = {
        "ends before it begins, and is not used. Correct its dates": funding["to"] < funding["from"],
        "is above the product's price, and is not used. Give the amount for one unit": is_too_large(funding, listings),
    }
    return [
        f"The funding of {counted(len(skus), 'product')} ({some_of(skus)}) {fault}."
        for fault, found in faults.items()
        if len(skus := funding.loc[found, "sku"].unique())
    ]


def is_too_large(funding: pd.DataFrame, listings: pd.DataFrame) -> pd.Series:
    """Whether each offer pays more for a unit than any store charges for it."""
    return funding["per_unit"] > funding["sku"].map(listings.groupby("sku")["price"].max()).astype(float)


def believed(funding: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """The offers that are used."""
    return funding[~is_too_large(funding, listings)]
