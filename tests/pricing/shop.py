"""A small shop whose linear demand is known exactly, so that tests need no fitted model."""

import itertools
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from retail_assets import catalogue
from retail_assets.pricing.audit import audit
from retail_assets.pricing.planning.weekly import plan
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS, PRICE_PLAN

WEEK = date(2025, 3, 3)
PRODUCTS = pd.DataFrame(
    [
        ("own", "tea", "Own", 4.49, 3.6, 100, -1.5),
        ("own big", "tea", "Own", 7.99, 5.0, 200, -2.0),
        ("leader", "tea", "Leader", 4.99, 1.5, 100, -3.0),
        ("red", "jam", "Fruity", 2.99, 2.2, 300, -1.6),
        ("blue", "jam", "Fruity", 2.99, 0.9, 300, -3.2),
    ],
    columns=["sku", "category", "brand", "price", "cost", "size", "elasticity"],
).set_index("sku")
DIVERSION = 0.2


@dataclass(frozen=True)
class LinearResponse:
    """units = base + slopes @ (new prices − prices). A draw scales each mover's slopes by 1 ± `error`."""

    base: np.ndarray
    prices: np.ndarray
    slopes: np.ndarray
    error: np.ndarray
    additive = True

    @property
    def elasticity(self):
        return np.diag(self.slopes) * self.prices / self.base

    def units(self, prices):
        return self.base + self.slopes @ (prices - self.prices)

    def own(self, prices):
        return self.base[:, None] + np.diag(self.slopes)[:, None] * (prices - self.prices[:, None])

    def links(self, most):
        return np.nonzero(self.slopes - np.diag(np.diag(self.slopes)))

    def cross(self, rows, movers, prices):
        return 1 + (self.slopes[rows, movers] / self.base[rows])[:, None] * (prices - self.prices[:, None])[movers]

    def spill(self, prices, margins):
        return (margins @ self.slopes - margins * np.diag(self.slopes))[:, None] * (prices - self.prices[:, None])

    def at(self, prices):
        return replace(self, base=self.units(prices), prices=prices)

    def take(self, rows):
        return LinearResponse(self.base[rows], self.prices[rows], self.slopes[np.ix_(rows, rows)], self.error[rows])

    def draws(self, n, seed=0):
        errors = np.random.default_rng(seed).normal(size=(n // 2, len(self.base))) * self.error
        return [replace(self, slopes=self.slopes * (1 + error)) for error in (*errors, *-errors)]


@dataclass(frozen=True)
class KnownModel:
    """Each product sells 100 a week in a store at its usual price. `errors` are by sku."""

    errors: dict | None = None
    faults: dict = field(default_factory=dict)
    held: dict = field(default_factory=dict)
    assumed: tuple = ()
    response_scale: float = 1.0

    def response(self, rows):
        known = PRODUCTS.loc[rows["sku"]]
        own = (100 * known["elasticity"] / known["price"]).to_numpy()
        shelf = rows.groupby(["store", "category"]).ngroup().to_numpy()
        slopes = np.where(np.eye(len(rows)), own, -DIVERSION * own * (shelf[:, None] == shelf))
        error = rows["sku"].map(self.errors or {}).fillna(0).to_numpy(dtype=float)
        usual = LinearResponse(np.full(len(rows), 100.0), known["price"].to_numpy(), slopes, error)
        return usual.at(rows["price"].to_numpy())

    def real_prices_seen(self):
        return pd.DataFrame({"low": [], "high": []})

    def elasticities(self):
        return PRODUCTS.reset_index()[["sku", "elasticity"]].assign(
            evidence=lambda rows: np.where(rows["sku"].isin(self.assumed), "assumed", "own")
        )


ENDINGS = [0.29, 0.49, 0.99]
TODAY = KnownModel().response(PRODUCTS.reset_index().assign(store=""))


@cache
def every_plan():
    """All prices with those endings within 10%, and their units in one store."""
    payable = np.add.outer(np.arange(10), ENDINGS).ravel().round(2)
    prices = np.array(list(itertools.product(*(payable[abs(payable / now - 1) <= 0.1] for now in PRODUCTS["price"]))))
    return prices, np.array([TODAY.units(row) for row in prices])


def sales(stores=("north", "south"), prices=None, weeks=6):
    """Weeks at constant prices. `prices` maps (store, sku) to one that is not the usual."""
    weeks = pd.date_range(end=pd.Timestamp(WEEK) - pd.Timedelta(weeks=1), periods=weeks, freq="7D")
    rows = [
        (week, store, sku, 100.0, (prices or {}).get((store, sku), product.price), product.cost)
        for week in weeks
        for store in stores
        for sku, product in PRODUCTS.iterrows()
    ]
    return pd.DataFrame(rows, columns=["date", "store", "sku", "units", "price", "cost"])


def dated(*rows):
    """Rows of (store, sku, price) in the planned week."""
    return pd.DataFrame(rows, columns=["store", "sku", "price"]).assign(date=pd.Timestamp(WEEK))


@dataclass
class Planned:
    output: object
    catalogue: catalogue.Catalogue
    settings: Settings
    competitors: pd.DataFrame | None
    held: dict
    settled: pd.DataFrame | None = None

    @property
    def rows(self):
        return self.output.tables[PRICE_PLAN]

    @property
    def exceptions(self):
        return self.output.tables[PRICE_EXCEPTIONS]

    def row(self, sku, store=""):
        return self.rows.set_index(["store", "sku"]).loc[store, sku]

    def faults(self, rows=None, exceptions=None):
        rows, exceptions = self.rows if rows is None else rows, self.exceptions if exceptions is None else exceptions
        objective = self.output.summary.objective
        return audit(
            rows, exceptions, self.catalogue, self.settings, objective, self.competitors, self.held, self.settled
        )


def catalogue_of(history, settings, groups, tables):
    products = PRODUCTS[["category", "brand", "size"]].assign(price_group=pd.Series(groups, dtype="str")).reset_index()
    return catalogue.build(WEEK, history, settings, products=products, **tables)


@cache
def usual_catalogue():
    return catalogue_of(sales(), Settings(), None, {})


def planned(
    *,
    history=None,
    groups=None,
    model=None,
    competitors=None,
    controls=(),
    tables=None,
    listed_with=None,
    settled=None,
    may_fail=False,
    **pricing,
):
    """A plan that has passed its audit. `tables` are side tables, and `listed_with` sets the listings' columns."""
    settings = Settings(pricing={"endings": [], **pricing}, impact={"control_stores": controls})
    if history is None and not (groups or controls or tables):
        listed = replace(usual_catalogue(), endings=settings.pricing.endings)
    else:
        listed = catalogue_of(sales() if history is None else history, settings, groups, tables or {})
    listed, model = replace(listed, listings=listed.listings.assign(**listed_with or {})), model or KnownModel()
    output = plan(model, listed, settings, competitors, settled=settled)
    result = Planned(output, listed, settings, competitors, model.held, settled)
    assert may_fail or "failed" not in set(result.exceptions["kind"]), result.output.warnings
    assert not (faults := result.faults()), faults
    return result
