"""Writes a week's folder under `plans/`, all at once or not at all."""

import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from retail_assets.report import links, page, spreadsheet, total, trial_prices
from retail_assets.report.approved import forecast_at
from retail_assets.report.csv_files import write_csv, write_csv_parts
from retail_assets.report.prices import COLUMNS, changed
from retail_assets.report.week import PlannedWeek
from retail_assets.solving.memory import give_back
from retail_assets.warehouse import Output, Table
from retail_assets.warehouse.files import replacing_folder
from retail_assets.warehouse.tables.demand import ELASTICITIES, FORECAST
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS
from retail_assets.warehouse.tables.report import ISSUED_FORECAST, ISSUED_PRICES, PLAN_REPORT

GAIN_KEYS = ("gain_amount", "gain_base", "gain_weeks")

# The week that was published last. The command line describes it next, and a large chain's is slow to work out.
last_published: dict[Path, PlannedWeek] = {}


def publish(week: PlannedWeek) -> Output:
    """Writes the folder, and returns the prices as they were published."""
    folder = week.project.plans / str(week.first_day)
    last_published.clear()
    # This works out all that the threads below share: the prices, the notes and the warnings.
    summary = json.dumps(_summary(week), indent=2, ensure_ascii=False, allow_nan=False)
    prices, kept = week.prices, trial_prices.to_keep(week)
    give_back()
    with replacing_folder(folder) as draft, ThreadPoolExecutor(2) as pool:
        written = [pool.submit(_write_tables, week, draft), pool.submit(_write_page, week, draft)]
        (draft / "summary.json").write_text(summary + "\n", encoding="utf-8")
        issued = kept | _first_issue(week)
        for each in written:
            each.result()
    last_published[folder] = week
    figures: dict[str, int | str] = {
        "prices_changed": int(changed(prices).sum()),
        "report": links.report_link(week.project, week.first_day),
        "review": links.review_link(week.project, week.first_day),
        "folder": str(folder),
    }
    return Output({PLAN_REPORT: prices} | issued, figures=figures, warnings=tuple(week.warnings))


def _write_tables(week: PlannedWeek, folder: Path) -> None:
    """The CSV files and their workbook: the prices that all plans share, each plan's own, and the demand model's."""
    of_plans = {name: (plan.asset, table) for plan in week.plans for name, table in plan.files.items()}
    of_demand = {"forecast.csv": ("forecast", FORECAST), "elasticities.csv": ("demand_model", ELASTICITIES)}
    of_demand["past_promotions.csv"] = (PAST_PROMOTIONS.name, PAST_PROMOTIONS)
    prices, for_excel = week.prices[[*COLUMNS, "binding_rule"]], week.project.settings.for_excel
    write_csv(prices, folder / "prices.csv", for_excel)
    sheets = {"prices.csv": spreadsheet.changed_first(prices)}
    for name, (asset, table) in (of_plans | of_demand).items():
        sheets[name] = spreadsheet.SheetRows()
        write_csv_parts(sheets[name].noting(_in_file(week, asset, table)), folder / name, for_excel)
    spreadsheet.write(week, sheets, folder / "plan.xlsx")


def _in_file(week: PlannedWeek, asset: str, table: Table) -> Iterator[pd.DataFrame]:
    integers = {column.name: "Int64" for column in table.columns if column.kind == "integer"}
    return (part.astype(integers) if integers else part for part in week.parts(asset, table))


def _write_page(week: PlannedWeek, folder: Path) -> None:
    (folder / "report.html").write_text(page.render(week), encoding="utf-8")


def _summary(week: PlannedWeek) -> dict[str, object]:
    plans = {}
    for plan in week.plans:
        fixed = asdict(week.summary(plan.name))
        figures = dict.fromkeys(GAIN_KEYS) | week.figures(plan.asset)
        plans[plan.name] = fixed | {key: value for key, value in figures.items() if key not in (*fixed, "made_from")}
    first = {"alarm": week.alarm, "total": total.entry(week), "week": str(week.first_day), "warnings": week.warnings}
    trial = {"trial": week.figures("trial")} if "headline" in week.figures("trial") else {}
    learnt = {"demand": week.figures("demand_model"), PAST_PROMOTIONS.name: week.figures(PAST_PROMOTIONS.name)}
    return {**first, **plans, **learnt, **trial}


def _first_issue(week: PlannedWeek) -> dict[Table, pd.DataFrame]:
    """What `outcome` will judge. The prices are written last, so that they mark the pair as whole."""
    if "price_plan" not in week.notes or week.first_day in week.store.weeks(ISSUED_PRICES):
        return {}
    return {ISSUED_FORECAST: forecast_at(week.prices, week.catalogue, week.store), ISSUED_PRICES: week.prices[COLUMNS]}
