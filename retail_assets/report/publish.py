"""Writes a week's folder under `plans/`, all at once or not at all."""

import json
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from retail_assets.report import page, spreadsheet
from retail_assets.report.csv_files import write_csv
from retail_assets.report.plans import PLANS
from retail_assets.report.prices import COLUMNS, changed, rows_at
from retail_assets.report.week import Week
from retail_assets.warehouse import Output, Table
from retail_assets.warehouse.files import replacing_folder
from retail_assets.warehouse.tables.assortment import ASSORTMENT_PLAN
from retail_assets.warehouse.tables.demand import ELASTICITIES, FORECAST
from retail_assets.warehouse.tables.markdown import MARKDOWN_PLAN
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_PLAN
from retail_assets.warehouse.tables.report import ISSUED_FORECAST, ISSUED_PRICES, PLAN_REPORT


def publish(week: Week, plans: Path) -> Output:
    folder = plans / str(week.first_day)
    files, issued = _files(week), _first_issue(week)
    with replacing_folder(folder) as draft:
        for name, frame in files.items():
            write_csv(frame, draft / f"{name}.csv")
        summary = json.dumps(_summary(week), indent=2, ensure_ascii=False, allow_nan=False)
        (draft / "summary.json").write_text(summary + "\n", encoding="utf-8")
        spreadsheet.write(week, files, draft / "plan.xlsx")
        (draft / "report.html").write_text(page.render(week), encoding="utf-8")
    figures: dict[str, int | str] = {
        "prices_changed": int(changed(week.prices).sum()),
        "report": (folder / "report.html").as_uri(),
        "folder": str(folder),
    }
    return Output({PLAN_REPORT: week.prices} | issued, figures=figures, warnings=tuple(week.warnings))


def _files(week: Week) -> dict[str, pd.DataFrame]:
    facings = week.table("assortment_plan", ASSORTMENT_PLAN)
    return {
        "prices": week.prices[[*COLUMNS, "binding_rule"]],
        "markdowns": week.table("markdown_plan", MARKDOWN_PLAN),
        "orders": week.table("production_plan", PRODUCTION_PLAN),
        "markdown_policy": week.table("production_plan", MARKDOWN_POLICY),
        "facings": facings.astype(
            {column.name: "Int64" for column in ASSORTMENT_PLAN.columns if column.kind == "integer"}
        ),
        "forecast": week.table("forecast", FORECAST),
        "elasticities": week.table("demand_model", ELASTICITIES),
    }


def _summary(week: Week) -> dict[str, object]:
    plans = {}
    for plan, asset in PLANS.items():
        fixed = asdict(week.summary(plan))
        plans[plan] = fixed | {name: value for name, value in week.figures(asset).items() if name not in fixed}
    return {"week": str(week.first_day), "warnings": week.warnings, **plans, "demand": week.figures("demand_model")}


def _first_issue(week: Week) -> dict[Table, pd.DataFrame]:
    """What `outcome` will judge. The prices are written last, so that they mark the pair as whole."""
    from retail_assets.demand import stored

    if "price_plan" not in week.said or week.first_day in week.store.weeks(ISSUED_PRICES):
        return {}
    rows = rows_at(week.prices, week.catalogue)
    forecast = stored.load(week.store, week.first_day).forecast(rows)
    forecast = rows[["store", "sku", "price"]].join(forecast.set_axis(rows.index))
    return {ISSUED_FORECAST: forecast, ISSUED_PRICES: week.prices[COLUMNS]}
