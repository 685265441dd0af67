"""Why each quantity is what it is, and the warnings of the plan as a whole."""

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.replenishment.planning import stocks, terms
from retail_assets.replenishment.problem import ReplenishmentProblem
from retail_assets.replenishment.solve import ReplenishmentResult
from retail_assets.settings.replenishment import ReplenishmentSettings
from retail_assets.wording import counted, some_of

COUNTS = {
    stocks.MISSING: "No stock count, so nothing is ordered. Count it",
    stocks.OUTSOLD: "More has sold than was last counted, so the stock is unknown and nothing is ordered. Count it",
    stocks.NEGATIVE: "The stock on the books is negative, and is taken as none. Count it",
    stocks.NOT_SELLING: "In stock on the books, but it has stopped selling. Count it",
    stocks.STALE: "The count is stale: later sales are taken off it, but no deliveries added. Count it",
}
OFF_THE_RANGE = "No order: it has no stock and no recent sales, so it is taken to be off the range"
COUNT_WARNINGS = {
    stocks.MISSING: "There is no stock count for {}, so nothing is ordered there.",
    stocks.OUTSOLD: "More has sold than was last counted for {}, so nothing is ordered there.",
    stocks.NEGATIVE: "The stock is negative for {}, and is taken as none.",
    stocks.NOT_SELLING: "The books show stock that has stopped selling for {}. It may not be on the shelf.",
    stocks.STALE: "The stock count is stale, over a week old, for {}. Any delivery since then will be ordered again.",
}
CUT_BY_LIFE, CUT_BY_ROOM = "more would pass its shelf life", "no more fits the shelf capacity"
CUT_BY_DEPOT, CUT_BY_SUPPLY = "the depot is short", "supply is short"
CUT_BY_BUDGET, WAITS = "the budget earns more elsewhere", "the supplier's minimum is not reached"
CUT_WARNINGS = {
    CUT_BY_LIFE: "Shelf life keeps {} under the fill rate. Try smaller cases, or allow more waste. "
    "[retail.toml: max_waste]",
    CUT_BY_ROOM: "Shelf capacity keeps {} under the fill rate.",
    CUT_BY_DEPOT: "The depot has too little of {}. Its own orders are not planned here: buy for it separately.",
    CUT_BY_BUDGET: "The budget keeps {} under the fill rate. [retail.toml: replenishment.budget]",
    WAITS: "Orders for {} wait until they reach their supplier's minimum. [retail.toml: supplier_minimum]",
}


def causes(rows: pd.DataFrame, problem: ReplenishmentProblem, result: ReplenishmentResult) -> pd.Series:
    """Why each order is less than the fill rate asks for, or "" where it is not."""
    quantity, ceilings, limits = result.quantity, result.ceilings, problem.limits
    capped = np.minimum(result.for_service, ceilings.most)
    drawn = np.bincount(limits.source + 1, quantity, len(limits.supply) + 1)
    left = (np.append(np.inf, limits.supply) - drawn)[limits.source + 1]
    rationed = quantity < np.minimum(capped, result.wanted)
    ran_out = rationed & (left < np.maximum(problem.pack, problem.smallest_order - quantity))
    cases = {
        "": (quantity >= result.for_service) | (rows["barred"] != ""),
        CUT_BY_DEPOT: ran_out & ~limits.bought,
        CUT_BY_SUPPLY: ran_out,
        CUT_BY_BUDGET: rationed & (limits.budget is not None),
        WAITS: quantity < capped,
        "more would not sell by its exit date": capped == ceilings.by_end,
        CUT_BY_LIFE: capped == ceilings.by_life,
    }
    return _chosen(cases, CUT_BY_ROOM)


def reasons(rows: pd.DataFrame, problem: ReplenishmentProblem, result: ReplenishmentResult) -> pd.Series:
    """A sentence or two for each of the `rows`, which have their `cause`."""
    quantity, needs, barred, rate = result.quantity, result.needs, rows["barred"], f"{100 * problem.fill_rate:g}%"
    ordered, cut = quantity > 0, rows["cause"] != ""
    lumpy = ordered & (needs.order_for((1 - problem.fill_rate) * needs.demand) < 0.8 * quantity)
    cases = {
        "": barred == terms.UNKNOWN,
        "No order: it has stopped selling": barred == terms.STOPPED,
        "No order: the shelf plan drops it": barred == terms.DROPPED,
        "No order: it is being cleared below cost": barred == terms.BELOW_COST,
        "No order: it would arrive after its exit date": problem.lead_days >= problem.end_day,
        "No order: ": cut & ~ordered,
        "Cut: ": cut,
        "Raised to reach the supplier's minimum": quantity > result.for_service,
        "Raised to the minimum order": lumpy & (quantity == problem.smallest_order) & (quantity > problem.pack),
        f"For a promotion or markdown: to meet {rate} of demand at that price": ordered & rows["promoted"],
        f"To meet {rate} of demand, rounded up to whole cases": lumpy & (problem.pack > 1),
        f"To meet {rate} of demand until the next delivery": ordered,
        "No order: the stock and open orders are enough": problem.arriving(0, problem.cover_end) > 0,
    }
    parts = pd.DataFrame(
        {
            "action": _chosen(cases, "No order: the stock is enough"),
            "cause": rows["cause"],
            "life": _chosen(
                {". Its shelf life ends before the next weekly delivery": (needs.unreachable > 0) & (barred == "")}, ""
            ),
            "count": _chosen({f". {text}": rows["check_stock"] == doubt for doubt, text in COUNTS.items()}, ""),
        }
    )
    alike = parts.groupby(list(parts), observed=True)
    texts = pd.array(["".join(key).strip(". ") for key in alike.size().index], dtype="str")
    return pd.Series(texts.take(alike.ngroup().to_numpy()))


def warnings(
    rows: pd.DataFrame, unlisted: pd.DataFrame, catalogue: Catalogue, settings: ReplenishmentSettings
) -> list[str]:
    """What to count, what falls short of the fill rate, and settings that name nothing."""
    counts = pd.concat(
        [each.loc[each["check_stock"] != "", ["store", "sku", "check_stock"]] for each in (rows, unlisted)]
    )
    found = [
        text.format(_named(some)) + " Add a new count to the stock file."
        for doubt, text in COUNT_WARNINGS.items()
        if len(some := counts[counts["check_stock"] == doubt])
    ]
    found += [
        text.format(_named(some)) for cause, text in CUT_WARNINGS.items() if len(some := rows[rows["cause"] == cause])
    ]
    if len(some := rows[(rows["life_days"] < 7) & (rows["barred"] == "")]):
        found.append(f"One order a week cannot keep {_named(some)} in stock: the shelf life is under seven days.")
    orders, first_day = catalogue.open_orders, pd.Timestamp(catalogue.week)
    last_count = rows.groupby("sku")["counted"].max().reindex(orders["sku"]).to_numpy()
    if len(some := orders[(orders["date"] < first_day) & (orders["date"] > last_count)]):
        found.append(
            f"Open orders for {_named(some)} were due after the last count and before this week, and are left out. "
            "Count again if they came, or give their new date."
        )
    counted_in = set(catalogue.stock.loc[catalogue.stock["units"] > 0, "store"].unique())
    if elsewhere := sorted(counted_in - {"", *catalogue.listings["store"].unique()}):
        found.append(
            f"Stock in {some_of(elsewhere)} is left out of the orders, since nothing is sold there. For a depot, leave "
            "the store blank."
        )
    by_supplier = settings.supplier_minimum if isinstance(settings.supplier_minimum, dict) else {}
    for key, what, names in (("supplier_minimum", "supplier", by_supplier), ("supply", "sku", settings.supply)):
        if unknown := sorted(set(names) - set(rows[what].unique()) if names else ()):
            found.append(
                f"Nothing that is reordered has the {what} {some_of(unknown)}. Check the spelling. [retail.toml: {key}]"
            )
    return found


def _named(rows: pd.DataFrame) -> str:
    """As in "2 products (A in North, B)": the store is named where there is only one."""
    once = rows.drop_duplicates("sku")
    alone = ~once["sku"].isin(rows.loc[rows["sku"].duplicated(), "sku"]) & (once["store"] != "")
    return f"{counted(len(once), 'product')} ({some_of(once['sku'] + (' in ' + once['store']).where(alone, ''))})"


def _chosen(cases: dict[str, object], otherwise: str) -> pd.Series:
    """The first text whose case holds. It is a category, since a million long texts would fill the memory."""
    number = np.select([np.asarray(case, dtype=bool) for case in cases.values()], list(range(len(cases))), len(cases))
    return pd.Series(pd.Categorical.from_codes(number, [*cases, otherwise]))
