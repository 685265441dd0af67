"""What past deals earned: their sales against the demand model's for the same weeks without them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.demand import DemandModel
from retail_assets.demand.arrays import Indices, numbered
from retail_assets.demand.frames import day_numbers, rows_where, tidy_rows, tidy_sales, with_coded_labels
from retail_assets.demand.kinds import Z80, CategoryModel
from retail_assets.demand.layout import RowGrid
from retail_assets.demand.parked import in_memory
from retail_assets.demand.series import coded
from retail_assets.demand.structured.category import Category, CategoryForecast
from retail_assets.demand.structured.deals import DealResponse, among_rivals, error_loadings, without_trees
from retail_assets.demand.structured.panel import precision_for
from retail_assets.demand.structured.terms import LAGS
from retail_assets.promotions.planning import funding as funds
from retail_assets.promotions.planning.support import JOINED_BY, supporting
from retail_assets.promotions.planning.uncertainty import MARGIN_DOUBT, RIVALS_ERROR, variance_of_sum
from retail_assets.promotions.problem import Floats, members
from retail_assets.settings import Settings
from retail_assets.solving.workers import delegate, stream
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS, PROMOTION_KINDS
from retail_assets.wording import counted, money

LEAST_CUT = 0.04
# A week counts as a deal where this share of the product's stores ran one, and as a new one where its depth moved.
LEAST_STORES, NEW_DEPTH = 0.1, 0.05
BANDS = {"under 15%": 0.145, "15% to 25%": 0.245, "25% or more": 1.0}
# A year is always read. A small shop's history is read further back, up to about this many rows.
YEAR, MOST_ROWS = 53, 200_000
KNOWN = ["name", "category", "cost", "cost_assumed", "tax_rate", "exit_date"]
TAKEN = ["from_rivals", "from_later_weeks"]
AMOUNTS = ["extra_units", "extra_profit", *TAKEN, "funding", "gain"]


def weeks_to_read(catalogue: Catalogue, settings: Settings) -> int:
    """How far back deals are assessed."""
    return min(max(YEAR, MOST_ROWS // len(catalogue.listings)), settings.demand.history_weeks)


def modelled(model: DemandModel, among: Iterable[CategoryModel] | None = None) -> Iterator[Category]:
    """The categories whose response to deals is known: not slow sellers, nor those that failed their fit or test.

    `among` are those of the model's judge to look at; by default all.
    """
    for category in map(in_memory, model.judge.categories if among is None else among):
        if isinstance(category, Category) and not category.findings.fault and len(category.deal_posterior.own):
            yield category


def assess(
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    histories: Iterable[pd.DataFrame],
    funding: pd.DataFrame,
) -> Output:
    """The past deals and their kinds. `histories` are frames as `ingest.history` gives, each of whole categories."""
    funding, listings = funds.believed(funding, catalogue.listings), catalogue.listings[["sku", *KNOWN]]
    usual_rate = listings["tax_rate"].median()

    products = listings.groupby("sku").first()

    def of_part(sales: pd.DataFrame) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
        sales = with_coded_labels(sales)
        sold = set(sales["sku"].cat.categories)
        among = (each for each in model.judge.categories if not sold.isdisjoint(each.findings.skus.tolist()))
        listed = products[products.index.isin(sold)]
        with_money = partial(_with_money, products=listed, usual_rate=usual_rate, funding=funding, settings=settings)
        return delegate(_assess_part, sales, list(modelled(model, among)), model.drivers, with_money, settings)

    parts = stream(of_part, histories if any(modelled(model)) else (), delegating=True)
    assessed = [each for part in parts for each in part]
    deals, kinds = zip((PAST_PROMOTIONS.empty(), PROMOTION_KINDS.empty()), *assessed, strict=True)
    ranked = pd.concat(deals).sort_values("gain", ascending=False, kind="stable", ignore_index=True)
    by_kind = pd.concat(kinds).sort_values("gain", kind="stable", ignore_index=True)
    figures = {"deals": len(ranked), "gain": float(ranked["gain"].sum())}
    figures |= {verdict: int((ranked["verdict"] == verdict).sum()) for verdict in ("paid", "lost", "unclear")}
    headline = _headline(ranked, by_kind, catalogue.currency)
    return Output({PAST_PROMOTIONS: ranked, PROMOTION_KINDS: by_kind}, figures={**figures, "headline": headline})


def _assess_part(
    sales: pd.DataFrame,
    categories: list[Category],
    drivers: list[str],
    with_money: Callable[[pd.DataFrame], pd.DataFrame],
    settings: Settings,
) -> list[tuple[pd.DataFrame, pd.DataFrame]]:
    """The deals and kinds of each category that has any."""
    tidy = tidy_sales(sales, drivers, settings.demand.history_weeks)
    tidy, (product, skus) = tidy.drop(columns=["stock", "sold_out", "mean_price", "full_price"]), coded(tidy["sku"])
    found = []
    for category in categories:
        rows = rows_where(tidy, np.isin(skus, category.findings.skus)[product])
        if len(rows) and (assessed := _assess_category(category, with_money(rows), settings)):
            found.append(assessed)
    return found


def _with_money(
    rows: pd.DataFrame, products: pd.DataFrame, usual_rate: float, funding: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """The rows with what the catalogue knows of their product. One that is no longer on sale has only its sales."""
    product, skus = coded(rows["sku"])
    listed, category = products.reindex(skus), rows["category"].groupby(product).first().astype("str").set_axis(skus)
    rate = listed["tax_rate"].fillna(usual_rate).to_numpy()[product]
    given, sold_at = listed["cost"].where(listed["cost_assumed"].eq(False)).to_numpy()[product], rows["cost"].to_numpy()
    first, second = (given, sold_at) if settings.catalogue.prefer == "products" else (sold_at, given)
    cost, regular = np.where(np.isnan(first), second, first), net_of_tax(rows["regular"].to_numpy(), rate)
    return rows.assign(
        name=pd.Categorical(listed["name"].fillna(pd.Series(skus, skus)))[product],
        category=pd.Categorical(listed["category"].fillna(category))[product],
        clearing=listed["exit_date"].notna().to_numpy()[product],
        net_price=net_of_tax(rows["price"].to_numpy(), rate),
        net_regular=regular,
        cost=np.where(np.isnan(cost), regular * (1 - settings.pricing.default_margin), cost),
        cost_assumed=np.isnan(cost),
        funding=funds.per_unit(funding, rows),
    )


def _assess_category(
    category: Category, rows: pd.DataFrame, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    support = supporting(category.drivers, settings.promotions.slots)
    rows = rows.assign(discount=1 - rows["price"] / rows["regular"], list_price=rows["regular"])
    rows["on_deal"] = (rows["discount"] >= LEAST_CUT) | np.any([rows[name] > 0 for name in ("promo", *support)], 0)
    run, deals = _runs(rows, support)
    if deals.empty:
        return None
    dealt = np.flatnonzero(run >= 0)
    amounts, gradient, noise = _effects(category, rows, support, dealt)
    by_deal = members(run[dealt])
    sums = pd.DataFrame(by_deal @ amounts.to_numpy(), columns=amounts.columns)
    # As in the calendar, no deal is credited with helping its rivals or its later weeks.
    sums[TAKEN] = sums[TAKEN].clip(lower=0)
    sums["gain"] = sums["extra_profit"] + sums["funding"] - sums[TAKEN].sum(axis=1)
    product = pd.Index(category.findings.skus).get_indexer(deals["sku"])
    shared, own = error_loadings(category, product, by_deal @ gradient)
    # One shock strikes all of a product's stores, and an assumed margin is wrong for all of its deals.
    apart = by_deal @ noise + category.variances.week * sums["at_stake"] ** 2 / deals["weeks"]
    doubt = (settings.pricing.margin_doubt or MARGIN_DOUBT) / np.sqrt(3)
    shared = np.column_stack([shared, doubt * sums["margin_stake"]])
    own = np.column_stack([own, RIVALS_ERROR * sums["from_rivals"]])
    deals = deals.join(sums.drop(columns=["at_stake", "margin_stake"]))
    deals = _with_range(deals, apart + (shared**2).sum(axis=1) + (own**2).sum(axis=1))

    depth = pd.cut(deals["discount"], [-1, *BANDS.values()], labels=list(BANDS)).astype("str").rename("depth")
    grouped = deals.groupby(["category", depth, "support"])
    kinds = grouped[AMOUNTS].sum().assign(deals=grouped.size()).reset_index()
    places = (grouped.ngroup().to_numpy() == number for number in range(len(kinds)))
    variances = [apart[at].sum() + variance_of_sum(shared[at], own[at], product[at]) for at in places]
    return deals[PAST_PROMOTIONS.names], _with_range(kinds, np.array(variances))[PROMOTION_KINDS.names]


def _runs(rows: pd.DataFrame, support: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    """Each row's deal, or -1, and what each deal was."""
    day = day_numbers(rows["date"])
    cell = numbered(coded(rows["sku"])[0] * (np.ptp(day) // 7 + 1) + (day - day.min()) // 7)[0]
    on_deal, described = (rows["on_deal"] & ~rows["clearing"]).to_numpy(), ["sku", "date", "name", "category"]
    dealt = rows.loc[on_deal, [*described, "cost_assumed", "promo", "discount", *support]]
    by_week = dealt.assign(**{name: dealt[name] > 0 for name in ("promo", *support)}).groupby(cell[on_deal])
    weeks = by_week[["promo", "discount", *support]].mean().assign(stores=by_week.size())
    weeks = weeks.join(by_week[[*described, "cost_assumed"]].first())
    weeks = weeks.astype(dict.fromkeys(["sku", "name", "category"], "str"))
    weeks["reach"] = weeks["stores"] / np.bincount(cell)[weeks.index]
    weeks = weeks[weeks["reach"] >= LEAST_STORES]
    weeks["support"] = [JOINED_BY.join(np.compress(on, support)) for on in (weeks[support] >= 0.5).to_numpy(bool)]
    goes_on = (weeks[["sku", "support"]] == weeks[["sku", "support"]].shift()).all(axis=1)
    goes_on &= (weeks["date"].diff() == pd.Timedelta(weeks=1)) & (weeks["discount"].diff().abs() < NEW_DEPTH)
    goes_on &= (weeks["reach"] >= 0.5) == (weeks["reach"].shift() >= 0.5)
    weeks["run"] = (~goes_on).cumsum() - 1
    how = dict.fromkeys(["date", "sku", "name", "category", "support", "cost_assumed"], "first")
    runs = weeks.groupby("run")
    deals = runs.agg(how | {"discount": "mean", "stores": "max", "reach": "mean"})
    deals = deals.assign(weeks=runs.size(), flagged=runs["promo"].mean() >= 0.5).reset_index(drop=True)
    run = weeks["run"].reindex(range(cell.max() + 1), fill_value=-1).to_numpy(np.int64)
    return np.where(rows["on_deal"], run[cell], -1), deals


def _usual_cost(rows: pd.DataFrame, layout: RowGrid) -> Floats:
    """Each row's cost as it last was without a deal."""
    cost, ordinary = rows["cost"].to_numpy(), layout.grid(~rows["on_deal"].to_numpy()) > 0
    last = np.maximum.accumulate(np.where(ordinary, np.arange(layout.shape[2]), -1), axis=2)
    return np.where(layout.at_rows(last) < 0, cost, layout.at_rows(np.take_along_axis(layout.grid(cost), last, 2)))


def _effects(
    category: Category, rows: pd.DataFrame, support: list[str], of_deals: Indices
) -> tuple[pd.DataFrame, Floats, Floats]:
    """For each row of a deal: its amounts, its gain's gradient in the model's deal terms, and its sampling variance."""
    # The level as it stood then, without its latest drift.
    then = replace(without_trees(category), listings=replace(category.listings, drift=0 * category.listings.drift))
    offered = tidy_rows(rows, category.drivers.names[1:].tolist())
    layout = RowGrid(offered, category.findings.skus, category.stores, category.first_day, precision_for(len(rows)))
    actual = CategoryForecast(then, offered, layout)
    units = actual.units
    plain = offered.assign(price=rows["regular"], promo=0.0, **dict.fromkeys(support, 0.0))
    # Cuts too small to count as deals are taken out of the plain weeks as well.
    dealt = np.flatnonzero(rows["on_deal"] | (rows["discount"] != 0))
    response, deals = DealResponse(CategoryForecast(then, plain, layout), actual, dealt), layout.among(dealt)
    # A cost that falls with a deal is the supplier's part in it, and would not have fallen without it.
    usual_margin = rows["net_regular"].to_numpy() - _usual_cost(rows, layout)
    margin, paid = (rows["net_price"] - rows["cost"]).to_numpy(), (rows["funding"] * rows["on_deal"]).to_numpy()
    anyway = units.copy()
    anyway[dealt] *= np.exp(-response.own)
    undone = np.exp(-response.on_rivals(units) / np.maximum(among_rivals(layout.group, units)[dealt], 1e-9) / 2)

    def later(values: Floats) -> Floats:
        """(dealt, LAGS) the same series' values in the weeks after, where the last week stands for those to come."""
        steps = np.minimum(deals.cell[2][:, None] + 1 + np.arange(LAGS), len(layout.weeks) - 1)
        return layout.grid(values)[deals.cell[0][:, None], deals.cell[1][:, None], steps]

    def taken(on_deal: Floats, usual: Floats) -> tuple[Floats, Floats]:
        from_rivals = -response.on_rivals(units * on_deal) * undone
        return from_rivals, (later(anyway * usual) * np.expm1(-response.after)).sum(axis=1)

    from_rivals, from_later = taken(margin + paid, usual_margin)
    assumed, sold = (rows["net_regular"] * rows["cost_assumed"]).to_numpy(), rows["units"].to_numpy()[dealt]
    extra, forgone, earned = sold - anyway[dealt], anyway * usual_margin, units * (margin + paid)
    at_stake = np.maximum(np.abs(forgone[dealt]), np.abs(earned[dealt]))
    amounts = pd.DataFrame(
        {
            "units": sold,
            "extra_units": extra,
            "extra_profit": sold * margin[dealt] - forgone[dealt],
            "from_rivals": from_rivals,
            "from_later_weeks": from_later,
            "funding": sold * paid[dealt],
            "at_stake": at_stake,
            "margin_stake": extra * assumed[dealt] - sum(taken(assumed, assumed)) if assumed.any() else 0.0,
        }
    )
    variances = category.variances
    scatter = variances.counting[deals.product] / np.maximum(units[dealt], 1) + variances.relative[deals.product]
    gradient, kept = response.gradient(0 * sold, earned, later(forgone)), np.searchsorted(dealt, of_deals)
    return amounts.iloc[kept], gradient[kept], (scatter * at_stake**2)[kept]


def _with_range(rows: pd.DataFrame, variance: Floats) -> pd.DataFrame:
    low, high = (rows["gain"] + side * Z80 * np.sqrt(variance) for side in (-1, 1))
    return rows.assign(
        gain_low=low, gain_high=high, verdict=np.select([low > 0, high < 0], ["paid", "lost"], "unclear")
    )


def _headline(deals: pd.DataFrame, kinds: pd.DataFrame, currency: str | None) -> str:
    if deals.empty:
        return "The sales show no deal whose effect can be measured."
    paid, lost, total = *((deals["verdict"] == each).sum() for each in ("paid", "lost")), deals["gain"].sum()
    sentence = (
        f"Of {counted(len(deals), 'deal')} since {deals['date'].min():%Y-%m-%d}, {paid:,} clearly paid and {lost:,} "
        f"clearly lost money. Together they {'earned' if total >= 0 else 'lost'} {money(abs(total), currency)}"
    )
    sentence += ", at an assumed margin." if deals["cost_assumed"].any() else "."
    losers = [
        f"{kind.category} at a discount of {kind.depth}{f', with {kind.support}' if kind.support else ''}"
        for kind in kinds[kinds["verdict"] == "lost"].head(3).itertuples()
    ]
    return sentence + (f" The kinds that lost most: {'; '.join(losers)}." if losers else "")
