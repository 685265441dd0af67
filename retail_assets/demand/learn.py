"""The week's demand model and forecast, as tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from operator import call
from typing import Any

import pandas as pd

from retail_assets import progress
from retail_assets.demand import stored
from retail_assets.demand.backtest import LEAST_TRAINING_WEEKS, Accuracy, backtest
from retail_assets.demand.frames import further_columns, labels
from retail_assets.demand.model import DemandModel
from retail_assets.settings.demand import DemandSettings
from retail_assets.solving.workers import stream
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL, DEMAND_PARAMETERS, ELASTICITIES, FORECAST, HELD_OUT

LARGE_BIAS = 0.2
LARGE_RISE = 1.3


def learn(histories: Iterable[pd.DataFrame], seasons: pd.DataFrame | None, settings: DemandSettings) -> Output:
    """`histories` are frames as `ingest.history` gives, each of whole categories. The first also measures the error."""
    held, *fits = stream(call, _jobs(histories, seasons, settings))
    models, listed = zip(*fits, strict=True)
    model = DemandModel.joined(models)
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


def _jobs(
    histories: Iterable[pd.DataFrame], seasons: pd.DataFrame | None, settings: DemandSettings
) -> Iterator[Callable[[], Any]]:
    """The held-out forecasts, and then each part's fit."""
    categories = 0
    for part, sales in enumerate(histories):
        progress.report(f"fitting demand, part {part + 1}" if part else "fitting demand")
        if not part:
            yield partial(_held_out, sales.copy(deep=False), seasons, settings)
        yield partial(_fit, sales, seasons, settings, categories)
        categories += sales["category"].nunique(dropna=False) if "category" in sales else 1


def _fit(
    sales: pd.DataFrame, seasons: pd.DataFrame | None, settings: DemandSettings, first_number: int
) -> tuple[DemandModel, pd.DataFrame]:
    return DemandModel(settings).fit(sales, seasons, further_columns(sales), first_number=first_number), _listed(sales)


def _held_out(sales: pd.DataFrame, seasons: pd.DataFrame | None, settings: DemandSettings) -> pd.DataFrame:
    weeks = min(settings.held_out_weeks, (sales["date"].nunique() - LEAST_TRAINING_WEEKS) // 2)
    if weeks < 1:
        return HELD_OUT.empty()
    return backtest(sales, weeks, weeks, settings, seasons, further_columns(sales))


def _listed(sales: pd.DataFrame) -> pd.DataFrame:
    last = sales.drop_duplicates("sku", keep="last")
    listed = pd.DataFrame({name: labels(last, name) for name in ("sku", "category")})
    return listed.assign(rows=last["sku"].map(sales["sku"].value_counts()).to_numpy())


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
