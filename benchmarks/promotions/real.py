"""Real deals: how well their lift is forecast, and how long a calendar takes."""

import shutil
import tempfile
import time

import numpy as np
import pandas as pd

from benchmarks.demand.data import grocery, orange_juice
from benchmarks.harness import DATASETS, benchmark
from retail_assets import catalogue, ingest
from retail_assets.demand import DemandModel, regular_prices
from retail_assets.project import Project
from retail_assets.promotions.audit import audit
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.past import assess, weeks_to_read
from retail_assets.promotions.planning.week import plan
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.inputs import FUNDING
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS
from retail_assets.weeks import WEEK

HELD_OUT, AT_ONCE, LEAST_CUT = 48, 12, 0.05
SLOTS = {"grocery": {"feature": 4, "display": 4}, "orange-juice": {"feature": 2}}


def _held_out(sales: pd.DataFrame) -> pd.DataFrame:
    """The held-out rows, each with its forecast, and the forecast with its product off its deals."""
    sales = sales.dropna(subset="price").query("price > 0")
    weeks, found = np.sort(sales["date"].unique())[-HELD_OUT:], []
    for block in weeks.reshape(-1, AT_ONCE):
        model, known = DemandModel().fit(sales[sales["date"] < block[0]]), sales[sales["date"] <= block[-1]]
        rows = known.assign(list_price=regular_prices(known))[known["date"] >= block[0]]
        rows = rows.assign(
            forecast=model.predict(rows), cut=rows["price"] < (1 - LEAST_CUT) * rows["list_price"], plain=np.nan
        )
        marks = dict.fromkeys(["promo", *model.drivers], 0.0)
        turn = (
            rows.assign(one=1)
            .groupby("category" if "category" in rows else "one")["sku"]
            .transform(lambda sku: pd.factorize(sku)[0])
        )
        for _, own in rows.groupby(turn):
            asked = pd.concat([own.assign(price=own["list_price"], **marks), rows.drop(index=own.index)])
            rows.loc[own.index, "plain"] = model.predict(asked)[: len(own)]
        found.append(rows.assign(marked=(rows.reindex(columns=list(marks)) > 0).any(axis=1)))
    return pd.concat(found).sort_values("date")


def _slope(forecast: pd.Series, happened: pd.Series) -> str:
    """With its standard error, which allows for unequal variances."""
    centred = forecast - forecast.mean()
    slope = centred @ happened / (centred @ centred)
    errors = happened - happened.mean() - slope * centred
    return f"{slope:.2f} ± {np.sqrt(((centred * errors) ** 2).sum()) / (centred @ centred):.2f}"


@benchmark("Promotions: held-out real deals")
def held_out_deals():
    """The last 48 weeks of orange juice (Dominick's Finer Foods, Kilts Center, as prepared by Montgomery) and grocery
    (dunnhumby, "Breakfast at the Frat"), forecast 12 at a time. A deal is a product's week at least 5% off in half
    its stores. Its lift is over the forecast with that product off its deals. Bias is forecast over sold, less one.
    The week after, and other weeks, are a store's rows with no cut or advertising, by whether a cut came before."""
    for name, sales in (("orange juice", orange_juice), ("grocery", grocery)):
        rows = _held_out(sales())
        by_week, ordinary = rows.groupby(["sku", "date"]), ~rows["cut"] & ~rows["marked"]
        deals = by_week[["units", "forecast", "plain"]].sum()[by_week["cut"].mean() >= 0.5]
        followed = rows.groupby(["store", "sku"])["cut"].shift(fill_value=False)
        after, others = rows[ordinary & followed], rows[ordinary & ~followed]
        yield {
            "Data": name,
            "Deals": len(deals),
            "Slope, log lift": _slope(*(np.log(deals[each] / deals["plain"]) for each in ("forecast", "units"))),
            "Slope, extra units": _slope(*(deals[each] - deals["plain"] for each in ("forecast", "units"))),
            **{
                f"Bias, {label}": f"{rows['forecast'].sum() / rows['units'].sum() - 1:+.1%}"
                for label, rows in (("deals", deals), ("week after", after), ("other weeks", others))
            },
        }


@benchmark("Promotions: real calendars")
def real_calendars():
    """Thirteen weeks after the last, with and without slots for advertising. Grocery has no costs, so its margin is
    assumed. The gains are the plan's own claims. Seconds are processor time, from a fitted model."""
    for name, slots in SLOTS.items():
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(DATASETS / name, f"{folder}/input", copy_function=shutil.copyfile)
            project = Project.find(folder)
            ingest.refresh_all(project)
            store, week = project.store, ingest.sales_weeks(project.store)[-1] + WEEK
            model, on_sale = DemandModel().fit(ingest.history(store, week)), catalogue.load(store, week, Settings())
            start, recent = time.process_time(), ingest.history(store, week, weeks_to_read(on_sale, Settings()))
            past = assess(model, on_sale, Settings(), [recent], FUNDING.empty()).tables[PAST_PROMOTIONS]
            assessing = time.process_time() - start
        for given in ({}, slots):
            settings, start = Settings(promotions={"weeks": 13, "slots": given, "time_limit": 600}), time.process_time()
            known = {
                "model": model,
                "catalogue": on_sale,
                "settings": settings,
                "past": past,
                "funding": FUNDING.empty(),
            }
            written = plan(PromotionInputs(**known), recent)
            planned = time.process_time()
            yield {
                "Data": name,
                "Slots": ", ".join(f"{count} {kind}" for kind, count in given.items()) or "none",
                "Deals": written.figures["deals"],
                "Usual": written.figures["usual_deals"],
                "Gain": f"{written.summary.expected_gain:+.1%}",
                "Gap of the gain": f"{written.figures['gap_of_gain']:.1%}",
                "Faults": len(audit(written, **known)),
                "Past deals, s": f"{assessing:.1f}",
                "Calendar, s": f"{planned - start:.1f}",
                "Check, s": f"{time.process_time() - planned:.1f}",
            }
