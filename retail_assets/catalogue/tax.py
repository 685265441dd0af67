"""The tax that each shelf price includes."""

from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from retail_assets.errors import InputError
from retail_assets.settings import Settings
from retail_assets.wording import counted, some_of

Money = TypeVar("Money", float, np.ndarray, pd.Series)


def net_of_tax(price: Money, rate: ArrayLike) -> Money:
    """What the shop keeps of a shelf price that includes tax at this rate."""
    return price / (1 + rate)  # type: ignore[operator,return-value]


def rates(listed: pd.DataFrame, settings: Settings) -> tuple[pd.Series, list[str]]:
    """Each listing's rate, which is 0 where tax is added at the till, and warnings of what was assumed.

    `listed` has `sku`, the products file's `tax_rate` and the sales' `tax_rate_sold`. They win in that order, and then
    the setting.
    """
    tax, sold = settings.tax, listed["tax_rate_sold"].astype(float)
    unsaid = tax.included is None and tax.rate is None
    if tax.included is False or (unsaid and settings.currency in ("USD", "CAD")):
        return pd.Series(0.0, listed.index), []
    found = listed["tax_rate"].astype(float).fillna(sold).fillna(sold.groupby(listed["sku"]).transform("median"))
    usual = found.mode().max() if tax.rate is None else tax.rate
    if tax.included and np.isnan(usual):
        raise InputError(
            "Prices include tax, but its rate is not known, so margins would be overstated. Give a tax_rate column in "
            "the products file, or add your rate to retail.toml:\n\n[tax]\nrate = 0.20"
        )
    warnings = []
    if unsaid and (found > 0).any():
        warnings.append(
            "Prices are taken to include the products' tax. If they do not, say so. [retail.toml: tax.included]"
        )
    if tax.rate is None and usual > 0 and len(skus := listed.loc[found.isna(), "sku"].unique()):
        warnings.append(
            f"The rate of tax is not known for {counted(len(skus), 'product')} ({some_of(skus)}), so the commonest, "
            f"{100 * usual:g}%, is assumed. Give their tax_rate in the products file."
        )
    return found.fillna(usual).fillna(0.0), warnings
