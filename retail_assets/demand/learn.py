"""The week's demand model and forecast, as tables."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import asdict
from datetime import date

import pandas as pd
from threadpoolctl import threadpool_limits

from retail_assets import ingest, progress
from retail_assets.demand import stored
from retail_assets.demand.backtest import LEAST_TRAINING_WEEKS, Accuracy, backtest
from retail_assets.demand.frames import further_columns, labels
from retail_assets.demand.model import DemandModel
from retail_assets.settings.demand import DemandSettings
from retail_assets.warehouse import Output, Store
from retail_assets.warehouse.tables.demand import DEMAND_MODEL, DEMAND_PARAMETERS, ELASTICITIES, FORECAST, HELD_OUT

ROWS_AT_ONCE = 2_100_000
SIDE_BY_SIDE_ROWS = 300_000
LARGE_BIAS = 0.2
LARGE_RISE = 1.3


def histories(store: Store, week: date, weeks: int, most_rows: int = ROWS_AT_ONCE) -> Iterator[pd.DataFrame]:
    return ingest.history_parts(store, week, weeks, most_rows, whole_categories=True)


def learn(histories: Iterable[pd.DataFrame], seasons: pd.DataFrame | None, settings: DemandSettings) -> Output:
    """`histories` are frames as `ingest.history` gives, each of whole categories. The first also measures the error."""
    model, held = DemandModel(settings), HELD_OUT.empty()
    listed: list[pd.DataFrame] = []
    for sales in histories:
        if not listed:
            progress.report("fitting demand")
            held = _fit_and_test(model, sales, seasons)
        else:
            progress.report(f"fitting demand, part {len(listed) + 1}")
            model.extend(sales, seasons)
        listed.append(_listed(sales))
    elasticities = model.elasticities()
    products = pd.concat(listed).merge(elasticities, on="sku")
    tables = {
        DEMAND_MODEL: _categories(products, held).assign(model=settings.model),
        DEMAND_PARAMETERS: stored.to_table(model),
        ELASTICITIES: elasticities,
        HELD_OUT: held,
    }
    accuracy = Accuracy.of(held)
    figures = {"model": settings.model, "median_elasticity": float(elasticities["elasticity"].median())}
    figures |= {f"held_out_{name}": value for name, value in asdict(accuracy).items() if len(held)}
    return Output(tables, figures=figures, warnings=(*model.warnings, *_thin_evidence(elasticities), *doubts(accuracy)))


def forecast(model: DemandModel, rows: pd.DataFrame) -> Output:
    table = rows[["date", "store", "sku", "price"]].join(model.forecast(rows))
    return Output({FORECAST: table}, figures={"units": float(table["units"].sum())})


def doubts(accuracy: Accuracy, earlier_wapes: Sequence[float] = ()) -> list[str]:
    """Whether the model is worse than naive, leans one way, or has become worse than in earlier weeks."""
    found = []
    if accuracy.wape > accuracy.naive_wape * 1.02:
        found.append(
            f"The demand model's error on recent weeks is {accuracy.wape:.0%} of units, and an eight-week mean's "
            f"is {accuracy.naive_wape:.0%}. Look for promotions or stock-outs that the sales do not show."
        )
    if abs(accuracy.bias) > LARGE_BIAS:
        side = "above" if accuracy.bias > 0 else "below"
        found.append(f"Forecasts of recent weeks were {abs(accuracy.bias):.0%} {side} sales: demand has drifted.")
    usual = pd.Series(earlier_wapes, dtype=float).median()
    if accuracy.wape > LARGE_RISE * usual:
        found.append(
            f"The demand model's error has drifted up to {accuracy.wape:.0%}, from {usual:.0%} in earlier weeks."
        )
    return found


def _fit_and_test(model: DemandModel, sales: pd.DataFrame, seasons: pd.DataFrame | None) -> pd.DataFrame:
    """Fits `model`, and gives the held-out forecasts. A small history leaves a core idle, so both run at once."""
    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(2 if len(sales) <= SIDE_BY_SIDE_ROWS else 1) as pool:
        held = pool.submit(copy_context().run, _held_out, sales.copy(deep=False), seasons, model.settings)
        pool.submit(copy_context().run, model.fit, sales, seasons, further_columns(sales)).result()
        return held.result()


def _held_out(sales: pd.DataFrame, seasons: pd.DataFrame | None, settings: DemandSettings) -> pd.DataFrame:
    weeks = min(settings.held_out_weeks, (sales["date"].nunique() - LEAST_TRAINING_WEEKS) // 2)
    if weeks < 1:
        return HELD_OUT.empty()
    return backtest(sales, weeks, weeks, settings, seasons, further_columns(sales))


def _listed(sales: pd.DataFrame) -> pd.DataFrame:
    keyed = pd.DataFrame({name: labels(sales, name) for name in ("sku", "category")})
    return keyed.groupby("sku").agg(category=("category", "last"), rows=("category", "size")).reset_index()


def _categories(products: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    by_category = products.assign(own=products["evidence"] == "own").groupby("category")
    table = by_category.agg(
        products=("sku", "size"), rows=("rows", "sum"), elasticity=("elasticity", "median"), own_evidence=("own", "sum")
    )
    tested = held.groupby(held["sku"].map(products.set_index("sku")["category"]))
    accuracy = {category: asdict(Accuracy.of(rows)) for category, rows in tested}
    shown = pd.DataFrame.from_dict(accuracy, orient="index").reindex(columns=["wape", "naive_wape", "bias", "coverage"])
    return table.join(shown).rename_axis("category").reset_index()


def _thin_evidence(elasticities: pd.DataFrame) -> list[str]:
    if (elasticities["evidence"] != "assumed").any():
        return []
    return ["No price in the history ever moved, so every elasticity is assumed. Try small changes to learn from."]
