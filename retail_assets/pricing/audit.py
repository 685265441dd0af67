"""Rechecks a written price plan against the settings, with its own arithmetic and none of the solver's."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.pricing.planning.listings import described
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.rules.clauses import HARD, Clause
from retail_assets.pricing.planning.rules.relations import relation
from retail_assets.settings import Settings
from retail_assets.settings.pricing import PricingSettings
from retail_assets.wording import some_of

TOLERANCE = 1e-6


def audit(
    prices: pd.DataFrame,
    exceptions: pd.DataFrame,
    catalogue: Catalogue,
    settings: Settings,
    objective: float | None,
    competitors: pd.DataFrame | None = None,
) -> list[str]:
    """Faults, as sentences. Any broken rule must be in `exceptions`, and a hard one no more broken than it was."""
    pricing = settings.pricing
    if prices.duplicated(["store", "sku"]).any():
        return ["The plan has two rows for one product and store."]
    listings = _with_rows(described(catalogue, pricing, competitors), prices)
    if (missing := listings["row"] < 0).any():
        return [f"The plan has no price for {some_of(listings['sku'][missing].unique())}."]
    faults = [*_row_faults(listings, prices, pricing, objective)]
    for name, priority, before, after in _breaches(listings, pricing, catalogue.endings):
        if not (after > TOLERANCE).any():
            continue
        named = exceptions.loc[exceptions["rule"] == name]
        bent = listings[after > TOLERANCE]
        excused = pd.MultiIndex.from_frame(bent[["row_store", "sku"]]).isin(
            pd.MultiIndex.from_frame(named[["store", "sku"]])
        )
        faults += _fault(bent[~excused], f"breaks {name}, and does not say so,")
        faults += _fault(
            listings[(after > before + TOLERANCE) & (priority == HARD)], f"moves against the hard rule {name}"
        )
    return [*faults, *_total_faults(listings, prices, exceptions, pricing)]


def _with_rows(listings: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    """Each listing with the written row that speaks for it. `new` is its regular price under the plan."""
    index = pd.MultiIndex.from_frame(prices[["store", "sku"]])
    own, chain = (
        index.get_indexer(pd.MultiIndex.from_frame(listings[["store", "sku"]].assign(store=store)))
        for store in (listings["store"], "")
    )
    row = np.where(own >= 0, own, chain)
    written = prices.reset_index(drop=True).reindex(row).set_axis(listings.index)
    new = written["price"].where(listings["owner"] == "pricing", listings["regular"])
    return listings.assign(
        row=row, row_store=written["store"], written=written["price"], new=new, said=written["current_price"]
    )


def _fault(listings: pd.DataFrame, what: str) -> list[str]:
    return [f"The plan {what} for {some_of(listings['sku'].unique())}."] if len(listings) else []


def _row_faults(
    listings: pd.DataFrame, prices: pd.DataFrame, settings: PricingSettings, objective: float | None
) -> Iterator[str]:
    def differ(one: pd.Series, other: pd.Series) -> np.ndarray:
        return ~np.isclose(one, other, rtol=TOLERANCE, atol=TOLERANCE)

    yield from _fault(listings[~(listings["written"] > 0) & (listings["held"] > 0)], "has no positive price")
    yield from _fault(listings[differ(listings["said"], listings["price"])], "misstates the current price")
    moved = differ(listings["written"], listings["held"])
    yield from _fault(listings[moved & (listings["owner"] != "pricing")], "changes a price that it does not own")
    profit = (prices["price"] - prices["cost"]) * prices["expected_units"]
    wrong = differ(prices["expected_profit"], profit) | ~(prices["expected_units"] >= 0)
    if settings.weeks == 1:
        wrong |= differ(prices["plan_revenue"] - prices["plan_cost"], profit)
        wrong |= differ(prices["plan_revenue"], prices["price"] * prices["expected_units"])
    yield from _fault(prices[wrong], "has units and profit that do not agree")
    value = (
        prices["plan_revenue"] - settings.cost_weight * prices["plan_cost"] - prices["optimism"] - prices["caution"]
    ).sum()
    if objective is None or not np.isclose(value, objective, rtol=TOLERANCE, atol=TOLERANCE):
        yield f"The plan's rows are worth {value:,.2f}, but its objective is given as {objective}."


def _breaches(
    listings: pd.DataFrame, settings: PricingSettings, usual: tuple[float, ...]
) -> Iterator[tuple[str, int, np.ndarray, np.ndarray]]:
    """Each rule's name and priority, and how far each listing breaks it before and after."""
    planned, both = (listings["owner"] == "pricing").to_numpy(), (listings["regular"], listings["new"])
    unstated = planned.copy()
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.key in clauses.RELATIONS:
            yield clause.name, clause.priority, *_relation_breaches(clause, listings, covered)
        elif clause.key not in clauses.TOTALS:
            before, after = (
                _single_breach(clause.key, clause.value, listings, price) * (covered & planned) for price in both
            )
            yield clause.name, clause.priority, before, after
            unstated &= ~covered | (clause.key != "endings")
    yield "endings", HARD, np.zeros(len(listings)), _single_breach("endings", usual, listings, both[1]) * unstated
    place = listings[settings.level] if settings.level in ("zone", "store") else ""
    # Stores where someone else sets one of the family's prices stand apart, so only wholly planned ones are compared.
    cell = [listings["store"], listings["family"], listings["owner"] == "control"]
    compared = (listings["owner"] == "pricing").groupby(cell).transform("all")
    groups = {"price_group": (cell, listings["owner"] != "control")}
    if settings.level != "auto":
        groups["level"] = ([listings.assign(place=place)["place"], listings["sku"], compared], compared)
    for name, (keys, among) in groups.items():
        before, after = (
            (p.groupby(keys).transform("max") / p.groupby(keys).transform("min") - 1).where(among, 0) for p in both
        )
        yield name, HARD, before.to_numpy(), after.to_numpy()


def _single_breach(key: str, value: Any, listings: pd.DataFrame, prices: pd.Series) -> np.ndarray:
    def column(name: str) -> np.ndarray:
        return listings[name].to_numpy(dtype=float)

    price, current = prices.to_numpy(), column("price")
    change = price / current - 1
    formulas = {
        "max_rise": lambda: change - value,
        "max_fall": lambda: -change - value,
        "min_change": lambda: (value - abs(change)) * (change != 0),
        "weeks_between": lambda: abs(change) * (column("weeks_since_change") < value),
        "locked": lambda: abs(change),
        "floor": lambda: (value - price) / current,
        "ceiling": lambda: (price - value) / current,
        "min_margin": lambda: (column("cost") / (1 - value) - price) / current,
        "max_margin": lambda: (price - column("cost") / (1 - value)) / current,
        "max_above_competitor": lambda: (price - column("competitor") * (1 + value)) / current,
        "max_below_competitor": lambda: (column("competitor") * (1 - value) - price) / current,
        "endings": lambda: (
            (change != 0) * bool(value) * ~np.isin(np.round(price * 100) % 100, np.round(np.array(value) * 100))
        ),
        "beyond_seen": lambda: (
            np.maximum(
                price - np.fmax(column("seen_high"), current) * (1 + value),
                np.fmin(column("seen_low"), current) * (1 - value) - price,
            )
            / current
        ),
    }
    return np.fmax(formulas[key](), 0.0)


def _relation_breaches(clause: Clause, listings: pd.DataFrame, covered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's breach, summed on its cheaper product."""
    pairs = relation(clause, listings, covered)
    before, after = (
        np.bincount(
            pairs.cheaper, np.log(price[pairs.cheaper] / pairs.ratio / price[pairs.dearer]).clip(min=0), len(price)
        )
        for price in (listings["regular"].to_numpy(), listings["new"].to_numpy())
    )
    return before, after


def _total_faults(
    listings: pd.DataFrame, prices: pd.DataFrame, exceptions: pd.DataFrame, settings: PricingSettings
) -> Iterator[str]:
    excused = {name for rules in exceptions["rule"].unique() for name in (rules, rules.split(" + ")[0])}
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.key not in clauses.TOTALS:
            continue
        inside = listings["row"][covered & (listings["owner"] != "control")]
        # A chain row's sales cannot be split among its stores, so a sum over only some of them is not rechecked.
        if clause.key not in ("max_changes", "max_discounted") and listings["row"].isin(inside).sum() > len(inside):
            continue
        rows = prices.iloc[inside.unique()]
        over, unplanned_over = (_excess(clause, rows, held=held) for held in (False, True))
        worse = clause.priority == HARD and over > max(unplanned_over, 0) + TOLERANCE
        if worse or (over > TOLERANCE and clause.name not in excused):
            yield f"The plan breaks {clause.name} by {over:.4g}."


def _excess(clause: Clause, rows: pd.DataFrame, *, held: bool) -> float:
    """How far a total is past its limit: in the plan, or with the plan's own prices `held`."""
    price = rows["price"].mask(held & (rows["owner"] == "pricing"), rows["current_price"])
    change = (price - rows["current_price"])[rows["owner"] != "markdown"]
    if clause.key in ("max_changes", "max_discounted"):
        return float((change != 0 if clause.key == "max_changes" else change < 0).sum() - clause.value)
    if clause.key == "max_average_rise":
        basket = rows["baseline_units"].where(rows["owner"].isin(["pricing", "override"]), 0)
        spend = basket @ rows["current_price"]
        return float((basket * change).sum() / spend - clause.value) if spend > 0 else 0.0
    kind = clause.key.removeprefix("min_")
    baseline = rows[f"baseline_{kind}"].sum()
    return float(clause.value - (1 if held else rows[f"plan_{kind}"].sum() / baseline)) if baseline > 0 else 0.0
