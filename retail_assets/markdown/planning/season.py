"""Which listings the markdown plan covers, which stock each sells from, and under which rules."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.catalogue.stock_on_hand import delivered_to
from retail_assets.demand import DemandModel
from retail_assets.markdown.planning.starts import KEY, starts
from retail_assets.owner import Owner
from retail_assets.settings.markdown import MarkdownSettings, ProductGroup
from retail_assets.warehouse.codes import among
from retail_assets.wording import counted, some_of

ASSUMED_STEP = 0.2
# Of the catalogue's columns, those that are needed for the whole chain at once.
_COLUMNS = [*KEY, "category", "brand", "market", "owner", "price", "salvage", "exit_date"]


@dataclass(frozen=True, eq=False)
class ClearanceListings:
    """The listings to mark down (`listed`), and `others` that sell from the same stock at prices set elsewhere.

    Both keep the catalogue's index and a few of its columns, and have `stocked_at`, `stock` and `weeks` up to the exit.
    `listed` also has its start, why its price is `held`, and why its response to price is only `assumed`; each of those
    is a sentence or empty.
    `deliveries` has `sku, stocked_at, ahead, units`, where `ahead` is 0 for the planned week.
    """

    listed: pd.DataFrame
    others: pd.DataFrame
    deliveries: pd.DataFrame
    warnings: tuple[str, ...]


def why_not(catalogue: Catalogue, settings: MarkdownSettings) -> str | None:
    """What to add to the inputs, where there is nothing to plan."""
    if catalogue.listings["exit_date"].isna().all():
        return "No product on sale has an exit date. Add exit_date to the products file to plan markdowns."
    leaving = _leaving(catalogue, settings)
    if leaving.empty:
        weeks = counted(settings.horizon_weeks, "week")
        return f"No exit date falls within {weeks}. Look further ahead to plan them now. [retail.toml: horizon_weeks]"
    if leaving["stock"].isna().all():
        return "No stock is known for the products with an exit date. Add a stock file with sku and units."
    if leaving.loc[leaving["owner"] == Owner.MARKDOWN, "stock"].isna().all():
        return "Overrides, promotions or control stores set this week's price of every product that is leaving."
    return None


def clearance_listings(
    model: DemandModel, catalogue: Catalogue, sales: Iterable[pd.DataFrame], settings: MarkdownSettings
) -> ClearanceListings:
    """The listings that leave within the horizon and whose stock is known. For `sales` see `starts`."""
    leaving = _leaving(catalogue, settings)
    owned, known = leaving["owner"] == Owner.MARKDOWN, leaving["stock"].notna()
    listed = leaving[owned & known]
    others = leaving[~owned & known & (leaving["stocked_at"] == "") & among(leaving["sku"], listed["sku"])]
    warnings = []
    if len(skus := leaving.loc[owned & ~known, "sku"].unique()):
        warnings.append(
            f"No markdown is planned for {counted(len(skus), 'product')} with an exit date ({some_of(skus)}) in the "
            "stores where their stock is not known. Add them to the stock file."
        )
    if len(skus := listed.loc[listed["salvage"].isna(), "sku"].unique()) and not settings.default_salvage:
        warnings.append(
            f"Leftovers of {counted(len(skus), 'product')} ({some_of(skus)}) are taken to be worth nothing, which "
            "deepens their markdowns. If they can be sold on, give their salvage value in the products file."
        )
    listed = listed.assign(**starts(listed, sales, catalogue), **_doubts(listed, catalogue, model))
    if len(skus := listed.loc[(listed["held"] != "") & (listed["stock"] > 0), "sku"].unique()):
        warnings.append(
            f"The price of {counted(len(skus), 'product')} with stock to clear ({some_of(skus)}) is held, for the "
            "reasons in prices.csv. To mark them down meanwhile, give their prices in the overrides file."
        )
    if len(skus := listed.loc[(listed["assumed"] != "") & (listed["stock"] > 0), "sku"].unique()):
        warnings.append(
            f"The markdowns of {counted(len(skus), 'product')} ({some_of(skus)}) rest on an assumed response to price, "
            "so they deepen by small steps and no gain is claimed for them. Plan again each week."
        )
    # Some shops also put a promotion's flag on markdowns.
    if len(skus := listed.loc[listed.pop("flagged") & (listed["weeks_since_step"] == 1), "sku"].unique()):
        warnings.append(
            f"Last week's promotion on {counted(len(skus), 'product')} ({some_of(skus)}) is taken for a markdown, so "
            "its price is kept to the exit. If it has ended, add that week to the planned file and run again."
        )
    orders = _orders(catalogue)
    shared = among(orders["sku"], leaving.loc[leaving["stocked_at"] == "", "sku"])
    deliveries = orders.assign(stocked_at=orders["store"].mask(shared, ""))[["sku", "stocked_at", "ahead", "units"]]
    return ClearanceListings(listed, others, deliveries, tuple(warnings))


def held_prices(model: DemandModel) -> dict[str, str]:
    """Why the demand model lets no markdown move a product's price, by sku.

    A response to price that is merely unmeasured is no reason: the stock must still be gone by its exit date.
    """
    unmeasured = model.unmeasured
    return {sku: why for sku, why in model.held.items() if sku not in unmeasured}


def members(group: ProductGroup, listed: pd.DataFrame) -> pd.Series:
    """Whether each listing is in the group."""
    inside = pd.Series(True, index=listed.index)
    for column, names in (("category", group.categories), ("brand", group.brands), ("sku", group.skus)):
        if names is not None:
            inside &= listed[column].isin(names)
    return inside


def _orders(catalogue: Catalogue) -> pd.DataFrame:
    """`store, sku, ahead, units` of the open orders that come by the exit date, placed as in `Catalogue.supply`."""
    orders, first_day = catalogue.open_orders, pd.Timestamp(catalogue.week)
    ordered = catalogue.listings.loc[among(catalogue.listings["sku"], orders["sku"]), ["sku", "exit_date"]]
    exits = ordered.groupby("sku")["exit_date"].max().reindex(orders["sku"]).to_numpy()
    orders = delivered_to(catalogue.stock, orders[(orders["date"] >= first_day) & (orders["date"] <= exits)])
    return orders.assign(ahead=(orders["date"] - first_day).dt.days // 7)


def _leaving(catalogue: Catalogue, settings: MarkdownSettings) -> pd.DataFrame:
    """A product with units at a depot, or bound for one, shares all its stock: they can go wherever they sell."""
    listed = catalogue.listings[_COLUMNS][catalogue.listings["exit_date"].notna()]
    weeks = (listed["exit_date"] - pd.Timestamp(catalogue.week)).dt.days // 7 + 1
    listed = listed.assign(weeks=weeks)[weeks <= settings.horizon_weeks]
    stock = catalogue.stock[among(catalogue.stock["sku"], listed["sku"])]
    supply = pd.concat([stock, _orders(catalogue)[[*KEY, "units"]]])
    at_depot = supply.loc[(supply["store"] == "") & (supply["units"] > 0), "sku"]
    in_stores = stock.loc[stock["store"] != "", "sku"]
    shared = (
        among(listed["sku"], at_depot)
        | ~among(listed["sku"], in_stores)
        | (listed["store"] == "")
        | settings.pool_stock
    )
    own = listed.loc[~shared, KEY].join(stock.set_index(KEY)["units"], on=KEY)["units"]
    total = _by_sku(listed, stock.groupby("sku")["units"].sum()).astype(float)
    return listed.assign(stocked_at=listed["store"].where(~shared, ""), stock=total.where(shared, own))


def _by_sku(listed: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Each listing's value, looked up once for a product."""
    product, skus = pd.factorize(listed["sku"])
    return values.reindex(skus).take(product).set_axis(listed.index)


def _doubts(listed: pd.DataFrame, catalogue: Catalogue, model: DemandModel) -> dict[str, pd.Series]:
    firm, any_doubt = (
        _by_sku(listed, pd.Series(why, dtype="str")).fillna("") for why in (held_prices(model), model.held)
    )
    doubt = catalogue.listings["doubt"].loc[listed.index]
    held = doubt.where(doubt != "", firm)
    return {"held": held, "assumed": any_doubt.where(held == "", "")}


def rules_of(listed: pd.DataFrame, settings: MarkdownSettings) -> pd.DataFrame:
    """Each listing's limits on steps, its returns, floor and salvage. `listed` holds whole products."""
    names = ("max_step", "step_weeks", "min_margin", "min_price", "return_rate", "return_weeks")
    rules = pd.DataFrame({name: getattr(settings, name) for name in names}, index=listed.index, dtype=float)
    for rule in settings.rules:
        for name in names:
            if getattr(rule, name) is not None:
                rules.loc[members(rule, listed), name] = getattr(rule, name)
    # A markdown cannot be taken back, so on an assumed response it leaves time for sales to show the true one.
    small_step = max(ASSUMED_STEP, np.diff(np.unique([0.0, *settings.discounts])).max(initial=0))
    rules["max_step"] = rules["max_step"].mask(listed["assumed"] != "", rules["max_step"].clip(upper=small_step))
    usual_price = net_of_tax(listed["full_price"], listed["tax_rate"]).groupby(listed["sku"]).transform("median")
    return rules[["max_step", "step_weeks", "return_rate", "return_weeks"]].assign(
        floor=np.fmax(rules["min_price"], listed["cost"] / (1 - rules["min_margin"]) * (1 + listed["tax_rate"])),
        salvage=listed["salvage"].astype(float).fillna(settings.default_salvage * usual_price),
    )
