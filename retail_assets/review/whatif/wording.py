"""An answer as tables for the terminal, and as figures for scripts."""

from typing import Any

import pandas as pd

from retail_assets.review.whatif.answer import MEASURES, PLAN, TODAY, WHAT_IF, Answer

SHOWN = 10
TextTable = tuple[list[str], list[list[str]]]


def totals(answer: Answer) -> TextTable:
    """The table of each case's units, revenue and profit, with their change from today."""
    sums, clearing = answer.totals(), bool(answer.listings["cleared"].any())
    rows = []
    for name, case in sums.iterrows():
        cells = [_beside(value, None if name == TODAY else sums.loc[TODAY, measure]) for measure, value in case.items()]
        low, high = answer.profit_ranges.get(name, (0, 0))
        spread = f"{low:+,.0f} to {high:+,.0f}" if high - low >= 0.5 else ""
        rows.append([name.capitalize(), *cells[:3], spread, *cells[3:] * clearing])
    return ["Prices", "Units", "Revenue", "Profit", "Its change, 80% range", *["Everyday profit"] * clearing], rows


def notes(answer: Answer) -> list[str]:
    """What a reader needs to know to read the table of totals."""
    if not answer.listings["cleared"].any():
        return []
    return ["Everyday profit leaves out markdowns and one-off buys, whose prices serve a whole season, not this week."]


def by_product(answer: Answer) -> pd.DataFrame:
    """One row per product, its stores summed, with columns such as `today_units`. A price is the mean over stores."""
    sku = answer.listings["sku"]
    products = answer.listings.groupby("sku").agg({"name": "first", "category": "first", "named": "any"})
    for name, case in answer.cases.items():
        sums = case.groupby(sku).agg({"price": "mean"} | dict.fromkeys(MEASURES, "sum"))
        products = products.join(sums.add_prefix(f"{name.replace(' ', '_')}_"))
    return products.reset_index()


def products(answer: Answer, on_plan: bool) -> dict[str, TextTable]:
    """Tables by title: the products named and the others, each sorted by how far its profit moves."""
    base = PLAN if on_plan else TODAY
    rows = by_product(answer)
    rows = rows.assign(move=rows["what_if_profit"] - rows[f"{base}_profit"])
    rows = rows.sort_values("move", key=abs, ascending=False, kind="stable")
    others = rows[~rows["named"] & (rows["move"].abs() >= 0.005)]
    groups = {
        "Products named": rows[rows["named"]],
        "Effects on other products" if rows["named"].any() else "Products": others,
    }
    against = "the plan" if on_plan else "today"
    return {f"{title}, against {against}": _product_table(group, base) for title, group in groups.items() if len(group)}


def rules(costs: pd.DataFrame) -> TextTable:
    """The table of what each pricing rule costs a week."""
    rows = [[row.rule, f"{round(row.cost):,}", f"{row.products:,}"] for row in costs.itertuples()]
    return ["Rule", "Forgone each week", "Products that would move without it"], rows


def figures(answer: Answer) -> dict[str, Any]:
    """The whole answer as plain values, for JSON."""
    cases = {}
    for name, sums in answer.totals().iterrows():
        low, high = answer.profit_ranges.get(name, (0.0, 0.0))
        cases[name.replace(" ", "_")] = sums.to_dict() | {"profit_change_low": low, "profit_change_high": high}
    warnings = [text for text in (answer.caveat, *answer.warnings) if text]
    return cases | {"products": by_product(answer).to_dict("records"), "warnings": warnings}


def _product_table(rows: pd.DataFrame, base: str) -> TextTable:
    def sums(row: pd.Series) -> list[str]:
        return [_beside(row[f"what_if_{measure}"], row[f"{base}_{measure}"]) for measure in MEASURES]

    cells = [
        [
            row["sku"],
            row["name"],
            *(f"{row[f'{case}_price']:,.2f}" for case in ("today", "plan", "what_if")),
            *sums(row),
        ]
        for _, row in rows.head(SHOWN).iterrows()
    ]
    if len(rest := rows.iloc[SHOWN:]):
        cells.append(["", f"{len(rest):,} more", "", "", "", *sums(rest.sum(numeric_only=True))])
    return ["SKU", "Product", "Today", "Plan", WHAT_IF.capitalize(), "Units", "Revenue", "Profit"], cells


def _beside(value: float, base: float | None) -> str:
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:,.1f}"
    if base is None:
        return text
    return f"{text} ({value / base - 1:+.1%})" if base > 0 else f"{text} ({value - base:+,.1f})"
