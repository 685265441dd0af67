"""The tax that each shelf price includes."""

from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from retail_assets.errors import InputError
from retail_assets.settings.tax import TaxSettings
from retail_assets.wording import counted, some_of

Money = TypeVar("Money", float, np.ndarray, pd.Series)


def net_of_tax(price: Money, rate: ArrayLike) -> Money:
    """What the shop keeps of a shelf price that includes tax at this rate."""
    return price / (1 + rate)  # type: ignore[operator,return-value]


def rates(listed: pd.DataFrame, settings: TaxSettings) -> pd.Series:
    """Each listing's rate: from the products file, else the sales, else the settings. It is 0 where tax is added at
    the till. `listed` has `sku`, `tax_rate` and `tax_rate_sold`."""
    if settings.included is False:
        return pd.Series(0.0, listed.index)
    sold = listed["tax_rate_sold"].astype(float)
    sold = sold.fillna(sold.groupby(listed["sku"]).transform("median"))
    usual = sold.mode().max() if settings.rate is None else settings.rate
    found = listed["tax_rate"].astype(float).fillna(sold).fillna(usual)
    if found.isna().any() and (settings.included or found.notna().any()):
        skus = listed.loc[found.isna(), "sku"].unique()
        which = "" if found.isna().all() else f" for {counted(len(skus), 'product')} ({some_of(skus)})"
        raise InputError(
            f"Prices include tax, but its rate is not known{which}, so margins would be overstated. Give a tax_rate "
            "column in the products file, or add your rate to retail.toml:\n\n[tax]\nrate = 0.20"
        )
    return found.fillna(0.0)
