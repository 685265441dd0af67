"""How each product's single weeks have missed the forecast, in all stores together."""

import pandas as pd

WEEKLY = ["week_variance", "surge_variance"]


def weekly_errors(forecasts: pd.DataFrame) -> pd.DataFrame:
    """`WEEKLY` by sku, from `forecasts` with `origin, date, sku, units, forecast`.

    Each week counts once, by its forecast units, as seen from the latest origin before it. The first column is the mean
    squared relative error. The second is what weeks above the forecast add to that beyond twice what those below do:
    nothing for an ordinary scatter, and much for a product that now and then sells several times its forecast.
    """
    rows = forecasts[forecasts["date"] > forecasts["origin"]]
    rows = rows[rows["origin"] == rows.groupby(["sku", "date"])["origin"].transform("max")]
    error = rows["units"] - rows["forecast"]
    above, below, total = (
        each.groupby(rows["sku"]).sum()
        for each in (
            error.clip(lower=0) ** 2 / rows["forecast"],
            error.clip(upper=0) ** 2 / rows["forecast"],
            rows["forecast"],
        )
    )
    return pd.DataFrame(
        dict(zip(WEEKLY, [(above + below) / total, (above - 2 * below).clip(lower=0) / total], strict=True))
    )
