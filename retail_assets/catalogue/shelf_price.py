"""Today's price: the one place where it is decided, from the weight of the evidence.

The evidence is each series' last weeks with sales, less those on promotion. The usual price is the one at which most
was bought in them. The newest regular price is today's if it is close to that, was reached in small steps, or has come
to stand. Otherwise the usual price is, and where the last week cannot be explained by it, that is a doubt.
"""

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Flags, Floats, Ints
from retail_assets.catalogue.series import SeriesRows, at

WEEKS = 13
# In logs, and off round percentages, so that rounding cannot tip a price over one.
SAME_PRICE, SMALL_STEP = 0.0203, 0.1233
# A shop that moves between two prices charges the higher one regularly from this share of its sales on.
REGULAR_SHARE = 0.3
MANY_STORES, LEAST_LINES, LEAST_WEEKS = 3, 3, 3


def today(series: SeriesRows, regular_prices: Floats, skus: pd.Series) -> pd.DataFrame:
    """For each series: `price`, `doubt`, and the evidence `weeks_paid`, `weeks_seen` and `listed_at`.

    Each row has one of the `regular_prices`, and each series one of the `skus`.
    `listed_at` is a list price that was not believed, else NaN.
    """
    grid = _last_weeks(series, regular_prices)
    last = pd.DataFrame({"regular": regular_prices[series.last], "list_price": series["list_price"][series.last]})
    paid, regular = np.log(grid["paid"]), np.log(grid["regular"])
    on_deal = (regular > paid + SAME_PRICE) & ((grid["promo"] > 0) | (grid["list_price"] > grid["paid"]))
    weight = np.where(np.isfinite(paid) & ~on_deal, np.nan_to_num(grid["lines"], nan=1), 0)

    newest, usual_week = np.log(last["regular"].to_numpy()), _commonest(paid, weight)
    highest, lowest = np.fmax.reduce(regular[:, :-1], axis=1), np.fmin.reduce(paid[:, :-1], axis=1)
    unheard_of = (newest > highest + 2 * SMALL_STEP) | (newest < lowest - 2 * SMALL_STEP)
    in_chain = _in_many_stores(skus, last["regular"]) & ~unheard_of
    believed = in_chain | _is_borne_out(newest, usual_week, paid, regular, weight, np.isfinite(grid["lines"][:, -1]))

    price = np.where(believed, last["regular"], np.take_along_axis(grid["paid"], usual_week[:, None], axis=1)[:, 0])
    price = np.where(believed | (price < 0.1), price, np.round(price, 2))
    at_price = np.abs(paid - np.log(price)[:, None]) < SAME_PRICE
    unexplained = (np.abs(paid[:, -1] - np.log(price)) > SMALL_STEP) & ~on_deal[:, -1]
    # A cut that the series has had before is a deal. Its first may as well be a new price.
    away = np.abs(paid - np.log(price)[:, None]) > SMALL_STEP
    first_cut = ~(away & ~np.logical_and.accumulate(away[:, ::-1], axis=1)[:, ::-1]).any(axis=1)
    evidence = pd.DataFrame(
        {
            "price": price,
            "weeks_paid": at_price.sum(axis=1),
            "weeks_seen": np.isfinite(paid).sum(axis=1),
            "listed_at": last["list_price"].where(last["list_price"] > price * np.exp(SAME_PRICE)),
        }
    )
    doubted = unexplained & (~believed | (first_cut & away[:, -2] & ~in_chain))
    since_first = np.logical_or.accumulate(at_price, axis=1) & (weight > 0)
    average = _averages_below(grid, price, since_first)
    return evidence.assign(doubt=_sentences(evidence, np.where(doubted, grid["paid"][:, -1], np.nan), average))


def _last_weeks(series: SeriesRows, regular_prices: Floats) -> dict[str, Floats]:
    """Each column as (series, WEEKS), with the newest week last and NaN before a short series."""
    shelf = series["shelf_price"]
    paid = np.fmax(np.where(np.isnan(shelf), series["price"], shelf), series["full_price"])
    # A week without a sale is no evidence, unless it is the last and states a price of its own.
    sold, last = ~(series["units"] <= 0), series.last
    sold[last] |= series.opens[last] | (paid[last] != paid[series.before(last)])
    rows = series.last_where(sold, np.arange(WEEKS)[::-1, None]).T
    grid, absent = {"paid": at(paid, rows), "regular": at(regular_prices, rows)}, np.broadcast_to(np.nan, rows.shape)
    for name in ("promo", "list_price", "lines", "price", "full_price", "units"):
        grid[name] = at(series[name], rows) if name in series else absent
    return grid


def _commonest(paid: Floats, weight: Floats) -> Ints:
    """The last week at the price that has the most weight. Of prices with as much, the highest: the rest are deals."""
    support = np.column_stack(
        [(weight * (np.abs(paid - paid[:, [week]]) < SAME_PRICE)).sum(axis=1) for week in range(WEEKS)]
    )
    best = (weight > 0) & (support >= support.max(axis=1, keepdims=True))
    height = np.where(best, np.round(paid / SAME_PRICE), -np.inf)
    return WEEKS - 1 - np.argmax(height[:, ::-1], axis=1)


def _is_borne_out(
    newest: Floats, usual_week: Ints, paid: Floats, regular: Floats, weight: Floats, till: Flags
) -> Flags:
    """Whether a series' own sales leave its newest regular price standing. Prices are logs."""
    usual, counts = np.take_along_axis(paid, usual_week[:, None], axis=1)[:, 0], weight > 0
    at_newest, at_usual = (counts & (np.abs(paid - price[:, None]) < SAME_PRICE) for price in (newest, usual))
    no_usual = at_usual.sum(axis=1) < np.minimum(LEAST_WEEKS, np.isfinite(paid).sum(axis=1) / 2)
    often = (weight * at_newest).sum(axis=1) >= REGULAR_SHARE * weight.sum(axis=1)
    dearer_of_two = (newest > usual) & ~till & often & (at_newest.sum(axis=1) > 1)
    lowered = (newest < usual) & ~till & (np.abs(regular[:, -LEAST_WEEKS:] - newest[:, None]) < SAME_PRICE).all(axis=1)
    new = _has_come_to_stand(at_newest, weight, till) | _in_small_steps(regular, usual_week, usual, newest) | lowered
    return ~(np.abs(newest - usual) > SMALL_STEP) | no_usual | dearer_of_two | new


def _has_come_to_stand(at_price: Flags, weight: Floats, till: Flags) -> Flags:
    """Whether a price has held to the end for two weeks or more, and for longer than it ever did before."""
    run, longest, lines = np.zeros((3, len(weight)))
    for week in range(WEEKS):
        counts, ended = weight[:, week] > 0, (weight[:, week] > 0) & ~at_price[:, week]
        longest = np.where(ended, np.maximum(longest, run), longest)
        run, lines = np.where(ended, 0, run + counts), np.where(ended, 0, lines + weight[:, week])
    return (run >= 2) & (run > 2 * longest) & (~till | (lines >= LEAST_LINES))


def _in_small_steps(regular: Floats, usual_week: Ints, usual: Floats, newest: Floats) -> Flags:
    path = np.where(np.arange(WEEKS) > usual_week[:, None], regular, usual[:, None])
    return (np.abs(np.diff(path, axis=1, append=newest[:, None])) > SMALL_STEP).sum(axis=1) == 0


def _averages_below(grid: dict[str, Floats], price: Floats, weeks: Flags) -> Floats:
    """What a unit fetched on average in these weeks of till lines, where that is far below the price; else NaN.

    Most lines then pay one price and most units another, as where a trade counter stands beside a web shop.
    """
    units = np.where(weeks & np.isfinite(grid["lines"]) & np.isnan(grid["full_price"]), grid["units"], 0)
    average = np.nansum(units * grid["price"], axis=1) / np.where(units.any(axis=1), units.sum(axis=1), np.nan)
    return np.where(average < price * np.exp(-2 * SMALL_STEP), average, np.nan)


def _in_many_stores(skus: pd.Series, newest: pd.Series) -> Flags:
    """Whether a product is on sale in several stores, most of which have about this price: then it is no slip."""
    stores = newest.groupby(pd.factorize(skus)[0])
    near = np.abs(np.log(newest / stores.transform("median"))) < 2 * SMALL_STEP
    return (near & (stores.transform("size") >= MANY_STORES)).to_numpy()


def _sentences(evidence: pd.DataFrame, odd_price: Floats, average: Floats) -> pd.Series:
    """The doubts about series that have an odd last price or a low average, each NaN for the others."""
    rows = evidence.assign(odd=odd_price, average=average).dropna(subset=["odd", "average"], how="all")
    sentences = [
        f"It last sold at {row.odd:.2f}, but at {row.price:.2f} in {row.weeks_paid} of its last {row.weeks_seen} "
        "weeks with sales"
        if row.odd > 0
        else f"Most of its lines pay {row.price:.2f}, but its units fetch only {row.average:.2f} on average"
        for row in rows.itertuples()
    ]
    return pd.Series(sentences, index=rows.index, dtype="str").reindex(evidence.index, fill_value="")
