"""Which of a plan's rows deserve a second look, and which are small enough to need none."""

from datetime import date

import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.words import in_words
from retail_assets.report.prices import KEY, SAME_PRICE, changed
from retail_assets.review.listings import find
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS, PRICE_PLAN

THIN_EVIDENCE = {
    "weak": "Its own price changes leave the response unclear",
    "assumed": "The response to price is assumed",
    "confounded": "The response to price is a guess",
}


def doubts(rows: pd.DataFrame, store: Store, week: date) -> pd.Series:
    """For each proposed row of `prices.csv`: "", or the gravest reason to doubt it."""
    moved = changed(rows) & ~rows["owner"].isin([Owner.OVERRIDE, Owner.PROMOTION])
    doubt = pd.Series("", index=rows.index, dtype="str")
    if notes.read(store, PRICE_PLAN.name, week):
        planned = store.read(PRICE_PLAN, week, columns=[*KEY, "evidence"])
        thin = planned[planned["evidence"].isin(list(THIN_EVIDENCE))]
        doubt = _texts(thin["evidence"].map(THIN_EVIDENCE), thin, rows)
        doubt = doubt.where(moved & (rows["owner"] == Owner.PRICING), "")
        bent = store.read(PRICE_EXCEPTIONS, week).drop_duplicates(KEY)
        broken = _texts(bent["rule"].map(lambda name: f"The plan bends {in_words(name)}"), bent, rows)
        doubt = broken.where(broken != "", doubt)
    doubt = doubt.mask(moved & (rows["expected_profit"] < 0), "Sells below cost")
    if (model := notes.read(store, "demand_model", week)) and model.figures.get("alarm"):
        doubt = doubt.mask(moved & (doubt == ""), "The demand model failed its test")
    return doubt.mask(rows["reason"].str.startswith("Held: "), "Held: the planned price is far from any paid")


def is_small(price: pd.Series, shelf_price: pd.Series, doubt: pd.Series, most: float | None) -> pd.Series:
    """Whether each price stays as it is or, beyond doubt, moves by at most the share `most`."""
    move = (price - shelf_price).abs()
    return (move <= SAME_PRICE) | ((move <= (most or 0) * shelf_price + SAME_PRICE) & (doubt == ""))


def _texts(texts: pd.Series, about: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    return texts.astype("str").reset_index(drop=True).reindex(find(about, rows)).fillna("").set_axis(rows.index)
