"""Splits the week's seasonal buy, and the depot's stock of it, to the stores where each unit earns most."""

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.replenishment.methods.allocation import allocate
from retail_assets.replenishment.methods.paths import needs_of
from retail_assets.replenishment.planning.demand import KEY, PlannedOffer, demand_ahead
from retail_assets.replenishment.problem import DAYS, OrderLimits, ReplenishmentProblem
from retail_assets.warehouse.tables.replenishment import SEASON_SPLIT


def split(
    buy: pd.DataFrame, weeks: int, model: DemandModel, catalogue: Catalogue, offer: PlannedOffer, clusters: pd.DataFrame
) -> tuple[pd.DataFrame, float | None]:
    """The table `season_split` for the rows of `production_plan`, and its proven gap. What no store could sell, or is
    less than a case, stays at the depot."""
    wanted = catalogue.listings["sku"].isin(buy["sku"]) & (catalogue.listings["store"] != "")
    if not wanted.any():
        return SEASON_SPLIT.empty(), None
    rows, buy = catalogue.listings.loc[wanted, [*KEY, "name"]].reset_index(drop=True), buy.set_index("sku")
    number = np.where(wanted, wanted.cumsum() - 1, -1)
    demand = demand_ahead(model, catalogue, offer, clusters, number, np.full(len(rows), weeks))
    held = rows.merge(catalogue.supply(weeks), how="left", on=KEY)["units"]
    in_stores = held.groupby(rows["sku"]).sum().reindex(buy.index, fill_value=0.0)
    available = (buy["quantity"] + buy["stock"] + buy["on_order"] - in_stores).clip(lower=buy["quantity"])
    terms, source = buy.reindex(rows["sku"]), buy.index.get_indexer(rows["sku"])
    units = demand.mean.sum(axis=1, dtype=float)
    problem = ReplenishmentProblem(
        mean=demand.mean,
        variance=demand.variance,
        lasting=demand.lasting,
        whole=model.whole_units,
        stock=held.fillna(0.0),
        lead_days=0,
        cover_days=DAYS * weeks,
        fill_rate=0.5,  # Not used: all that there is gets split.
        pack=terms["case_pack"].where(terms["case_pack"] > 0, 1.0),
        margin=(demand.revenue.sum(axis=1) / units.clip(1e-30) - terms["salvage"]).clip(lower=0),
        limits=OrderLimits(source=source, supply=available),
    )
    needs = needs_of(problem)
    quantity, doubt = allocate(problem, needs, problem.round_up(needs.values[:, -1]))
    sales = needs.demand - needs.lost(quantity)
    table = rows.assign(quantity=quantity, stock=held, expected_units=units, expected_sales=sales)
    return table.assign(available=available.to_numpy()[source]), doubt / max(problem.margin @ sales + doubt, 1e-9)
