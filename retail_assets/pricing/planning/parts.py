"""Cuts the chain into parts that no rule joins, each of whole categories, so that they can be planned apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from retail_assets.catalogue import Catalogue
from retail_assets.catalogue.listings import UNCATEGORISED
from retail_assets.demand import DemandModel
from retail_assets.demand.response import PriceResponse
from retail_assets.owner import Owner
from retail_assets.pricing.planning import slopes, supply
from retail_assets.pricing.planning.key_items import key_items
from retail_assets.pricing.planning.listings import described, free_to_move
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.rules.relations import crosses_categories
from retail_assets.pricing.planning.scenario import DemandBlock, Measure, PriceScenario, net_value
from retail_assets.pricing.problem import Floats, Ints
from retail_assets.settings.pricing import PricingSettings
from retail_assets.solving.failure import Failure, attempt


@dataclass(frozen=True, eq=False)
class PartDemand:
    """The demand of a part: each category's weekly `blocks`, or in `failures` the cause of its having none."""

    blocks: dict[str, list[DemandBlock]]
    failures: dict[str, str]


@dataclass(frozen=True, eq=False)
class PricingPart:
    """Whole categories that are planned together, with all that it takes. `endings` are the history's usual cents."""

    listings: pd.DataFrame
    demand: PartDemand
    settings: PricingSettings
    endings: tuple[float, ...]
    currency: str | None

    @property
    def today(self) -> PriceScenario:
        """Its demand if this plan changes nothing."""
        blocks = tuple(block for blocks in self.demand.blocks.values() for block in blocks)
        return PriceScenario(blocks, self.listings["regular"].to_numpy())

    @property
    def measure(self) -> Measure:
        """What the plan maximises, corrected for optimism."""
        correction, origin = (self.listings[name].to_numpy() for name in ("correction", "regular"))
        return replace(net_value(self.listings, self.settings.cost_weight), correction=correction, origin=origin)


def whole_chain(
    model: DemandModel,
    catalogue: Catalogue,
    settings: PricingSettings,
    competitors: pd.DataFrame | None,
    settled: pd.DataFrame | None = None,
) -> PricingPart:
    """The chain as one part. Its listings gain `evidence`, a settled `key_item`, and for each unit of log price two
    sums of money.

    Those are `correction`, for optimism, which is learnt from all categories at once, and `gain_sd`, the standard
    deviation of the gain.
    """
    listings = described(catalogue, settings, competitors, model.held, settled)
    listings = slopes.with_real_range(listings, model.real_prices_seen())
    demand = demand_of(model, catalogue, listings, settings.weeks)
    known = model.elasticities().set_index("sku")
    evidence = listings["sku"].map(known["evidence"]).fillna("borrowed")
    correction, gain_sd = slopes.correction_and_gain_sd(
        listings, demand.blocks.values(), net_value(listings, settings.cost_weight)
    )
    demand, served = _within_supply(demand, listings, catalogue.supply(), settings.weeks)
    listings = listings.assign(
        evidence=evidence,
        response_assumed=evidence == "assumed",
        key_item=key_items(listings, known["elasticity"]),
        correction=correction * served * settings.correct_optimism,
        gain_sd=gain_sd * served,
    )
    return PricingPart(listings, demand, settings, catalogue.endings, catalogue.currency)


def _within_supply(
    demand: PartDemand, listings: pd.DataFrame, stock: pd.DataFrame, weeks: int
) -> tuple[PartDemand, Floats]:
    """The demand with its first week's sales limited by `stock`, and the share (R,) that each listing can serve."""
    pool, stores = supply.stock_pools(listings, stock), pd.factorize(listings["store"])[0]
    units, served, blocks = stock["units"].to_numpy(dtype=float), np.ones(len(listings)), {}
    for name, (first, *later) in demand.blocks.items():
        response = supply.limited(first.response, first.charged, stores[first.rows], pool[first.rows], units)
        unserved = np.maximum(first.response.base - response.base, 0) / np.maximum(first.response.base, 1e-12)
        served[first.rows] -= unserved / weeks
        blocks[name] = [replace(first, response=response), *later]
    return PartDemand(blocks, demand.failures), served


def demand_of(model: DemandModel, catalogue: Catalogue, listings: pd.DataFrame, weeks: int) -> PartDemand:
    """The demand of the listings over `weeks` weeks, with overrides, promotions and earlier plans' prices applied."""
    places = {str(name): np.asarray(rows) for name, rows in listings.groupby("category").indices.items()}
    unfitted = {name or UNCATEGORISED: fault for name, fault in model.faults.items()}
    demand = PartDemand({name: [] for name in places}, {name: unfitted[name] for name in places if name in unfitted})
    everything, free = catalogue.rows(weeks), free_to_move(listings)
    for week in range(weeks):
        rows = everything.iloc[week * len(listings) : (week + 1) * len(listings)].reset_index(drop=True)
        if week == 0:
            rows["price"] = listings["unplanned"]
            rows["list_price"] = np.maximum(rows["list_price"], rows["price"]).mask(
                (listings["owner"] == Owner.OVERRIDE) & (rows["promo"] == 0), rows["price"]
            )
        charged = rows["price"].to_numpy()
        movable = free & (charged == listings["price"].to_numpy())
        for name, response in _responses(model, rows, places, demand.failures):
            demand.blocks[name].append(
                DemandBlock(places[name], week, response, charged[places[name]], movable[places[name]])
            )
    return PartDemand(
        {name: blocks for name, blocks in demand.blocks.items() if name not in demand.failures}, demand.failures
    )


def _responses(
    model: DemandModel, rows: pd.DataFrame, places: dict[str, Ints], failures: dict[str, str]
) -> Iterator[tuple[str, PriceResponse]]:
    """One call serves all categories. If it fails, each is asked alone, to learn which are at fault."""
    whole = attempt("pricing's demand for all categories at once", model.response, rows)
    for name, place in places.items():
        if name in failures:
            continue
        response = attempt(f"pricing {name}", _usable_response, model, rows, place, whole)
        if isinstance(response, Failure):
            failures[name] = response.cause
        elif response is None:
            failures[name] = "the demand model gives no number for some of its products"
        else:
            yield name, response


def _usable_response(
    model: DemandModel, rows: pd.DataFrame, place: Ints, whole: PriceResponse | Failure
) -> PriceResponse | None:
    """One category's response, or None if a small change of price gives no finite demand."""
    response = model.response(rows.iloc[place]) if isinstance(whole, Failure) else whole.take(place)
    nudged = rows["price"].to_numpy()[place, None] * 1.01
    trials = [draw.own(nudged) + draw.spill(nudged, nudged[:, 0]) for draw in (response, *response.draws(2))]
    return response if np.isfinite(trials).all() and np.isfinite(response.elasticity).all() else None


def cut(chain: PricingPart) -> Iterator[PricingPart]:
    """The smallest parts of the chain that no rule joins."""
    listings, demand, settings = chain.listings, chain.demand, chain.settings
    for rows in listings.groupby(_part_numbers(listings, settings)).indices.values():
        names = listings["category"].iloc[rows].unique()
        blocks = {
            name: [
                DemandBlock(np.searchsorted(rows, b.rows), b.week, b.response, b.charged, b.movable)
                for b in demand.blocks[name]
            ]
            for name in names
            if name in demand.blocks
        }
        failures = {name: demand.failures[name] for name in names if name in demand.failures}
        yield replace(chain, listings=listings.iloc[rows], demand=PartDemand(blocks, failures))


def _part_numbers(listings: pd.DataFrame, settings: PricingSettings) -> Ints:
    """Categories are joined by a price group, a total or a relation that reaches into both."""
    category, names = pd.factorize(listings["category"], sort=True)
    links = [(category, pd.Series(category).groupby(listings["family"].to_numpy()).transform("first").to_numpy())]
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if crosses_categories(clause):
            covered = covered | clauses.matching(clause.value, listings)
        if crosses_categories(clause) or clause.kind.on_total:
            joined = np.unique(category[covered])
            links.append((joined, np.roll(joined, 1)))
    one, other = (np.concatenate(ends) for ends in zip(*links, strict=True))
    return connected_components(coo_array((np.ones(len(one)), (one, other)), shape=(len(names),) * 2))[1][category]
