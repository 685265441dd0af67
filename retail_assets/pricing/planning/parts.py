"""Cuts the chain into parts that no rule joins, each of whole categories, so that they can be planned apart."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from retail_assets.catalogue import Catalogue
from retail_assets.catalogue.listings import UNCATEGORISED
from retail_assets.demand import DemandModel
from retail_assets.demand.response import PriceResponse
from retail_assets.pricing.planning import slopes
from retail_assets.pricing.planning.listings import described
from retail_assets.pricing.planning.outlook import Block, Measure
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.rules.relations import crosses_categories
from retail_assets.pricing.problem import Ints
from retail_assets.settings.pricing import PricingSettings


@dataclass(frozen=True, eq=False)
class Demand:
    """Each category's blocks, whose rows are places in the listings. A category that the model fails on has a cause."""

    blocks: dict[str, list[Block]]
    failures: dict[str, str]


@dataclass(frozen=True, eq=False)
class Part:
    listings: pd.DataFrame
    demand: Demand
    settings: PricingSettings
    endings: tuple[float, ...]


def objective(listings: pd.DataFrame, settings: PricingSettings) -> Measure:
    return Measure(np.ones(len(listings)), -settings.cost_weight * listings["cost"].to_numpy())


def whole_chain(
    model: DemandModel, catalogue: Catalogue, settings: PricingSettings, competitors: pd.DataFrame | None
) -> Part:
    """Adds each listing's `evidence`, `doubt` and `tilt`. The last is learnt from all categories at once."""
    listings = described(catalogue, settings, competitors)
    demand = demand_of(model, catalogue, listings, settings.weeks)
    evidence = listings["sku"].map(model.elasticities().set_index("sku")["evidence"]).fillna("borrowed")
    tilt, doubt = slopes.tilt_and_doubt(listings, demand.blocks.values(), objective(listings, settings))
    listings = listings.assign(evidence=evidence, tilt=tilt * settings.correct_optimism, doubt=doubt)
    return Part(listings, demand, settings, catalogue.endings)


def cause_of(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".rstrip(".")


def demand_of(model: DemandModel, catalogue: Catalogue, listings: pd.DataFrame, weeks: int) -> Demand:
    places = {str(name): np.asarray(rows) for name, rows in listings.groupby("category").indices.items()}
    unfitted = {name or UNCATEGORISED: fault for name, fault in model.faults.items()}
    demand = Demand({name: [] for name in places}, {name: unfitted[name] for name in places if name in unfitted})
    everything, planned = catalogue.rows(weeks), (listings["owner"] == "pricing").to_numpy()
    for week in range(weeks):
        rows = everything.iloc[week * len(listings) : (week + 1) * len(listings)].reset_index(drop=True)
        if week == 0:
            rows["price"] = listings["held"]
            rows["list_price"] = rows["list_price"].mask(
                (listings["owner"] == "override") & (rows["promo"] == 0), rows["price"]
            )
        charged = rows["price"].to_numpy()
        movable = planned & (charged == listings["price"].to_numpy())
        for name, response in _responses(model, rows, places, demand.failures):
            demand.blocks[name].append(
                Block(places[name], week, response, charged[places[name]], movable[places[name]])
            )
    return Demand(
        {name: blocks for name, blocks in demand.blocks.items() if name not in demand.failures}, demand.failures
    )


def _responses(
    model: DemandModel, rows: pd.DataFrame, places: dict[str, Ints], failures: dict[str, str]
) -> Iterator[tuple[str, PriceResponse]]:
    """One call serves all categories. If it fails, each is asked alone, to learn which are at fault."""
    try:
        whole = model.response(rows)
    except Exception:
        whole = None
    for name, place in places.items():
        try:
            response = model.response(rows.iloc[place]) if whole is None else whole.take(place)
            nudged = rows["price"].to_numpy()[place, None] * 1.01
            trials = [draw.own(nudged) + draw.spill(nudged, nudged[:, 0]) for draw in (response, *response.draws(2))]
        except Exception as error:
            failures[name] = cause_of(error)
            continue
        if np.isfinite(trials).all() and np.isfinite(response.elasticity).all():
            yield name, response
        else:
            failures[name] = "the demand model gives no number for some of its products"


def cut(chain: Part) -> Iterator[Part]:
    listings, demand, settings = chain.listings, chain.demand, chain.settings
    for rows in listings.groupby(_part_numbers(listings, settings)).indices.values():
        names = listings["category"].iloc[rows].unique()
        blocks = {
            name: [
                Block(np.searchsorted(rows, b.rows), b.week, b.response, b.charged, b.movable)
                for b in demand.blocks[name]
            ]
            for name in names
            if name in demand.blocks
        }
        failures = {name: demand.failures[name] for name in names if name in demand.failures}
        yield Part(listings.iloc[rows], Demand(blocks, failures), settings, chain.endings)


def _part_numbers(listings: pd.DataFrame, settings: PricingSettings) -> Ints:
    """Categories are joined by a price group, a total or a relation that reaches into both."""
    category, names = pd.factorize(listings["category"], sort=True)
    links = [(category, pd.Series(category).groupby(listings["family"].to_numpy()).transform("first").to_numpy())]
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if crosses_categories(clause):
            covered = covered | clauses.matching(clause.value, listings)
        if crosses_categories(clause) or clause.key in clauses.TOTALS:
            joined = np.unique(category[covered])
            links.append((joined, np.roll(joined, 1)))
    one, other = (np.concatenate(ends) for ends in zip(*links, strict=True))
    return connected_components(coo_array((np.ones(len(one)), (one, other)), shape=(len(names),) * 2))[1][category]
