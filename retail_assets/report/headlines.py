"""Each plan in a few of a merchant's words, for the terminal, the report and the spreadsheet."""

from dataclasses import dataclass

from retail_assets.report.plans import PLANS
from retail_assets.report.prices import changed
from retail_assets.report.week import Week
from retail_assets.warehouse import Summary
from retail_assets.warehouse.tables.assortment import ASSORTMENT_PLAN
from retail_assets.warehouse.tables.markdown import MARKDOWN_ARTICLES, MARKDOWN_PLAN
from retail_assets.warehouse.tables.production import PRODUCTION_PLAN
from retail_assets.wording import counted

TITLES = {"pricing": "Prices", "markdown": "Markdowns", "production": "Orders", "assortment": "Shelves"}


@dataclass(frozen=True)
class Headline:
    plan: str
    title: str
    action: str
    skipped: bool = False
    gain: str = ""
    amount: str = ""
    range: str = ""
    proof: str = ""


def headlines(week: Week) -> list[Headline]:
    actions = {"pricing": _prices, "markdown": _markdowns, "production": _orders, "assortment": _shelves}
    lines = []
    for plan, asset in PLANS.items():
        summary = week.summary(plan)
        if summary.status == "skipped":
            lines.append(Headline(plan, TITLES[plan], summary.reason or "", skipped=True))
            continue
        gain, amount = percent(summary.expected_gain), _amount(week.figures(asset))
        lines.append(
            Headline(plan, TITLES[plan], actions[plan](week), False, gain, amount, _range(summary), _proof(summary))
        )
    return lines


def attention(week: Week) -> list[str]:
    """The week's warnings, and each plan that may well lose money."""
    lows = {title: week.summary(plan).gain_low for plan, title in TITLES.items()}
    risks = [
        f"{title}: there is one chance in ten of doing {-low:.1%} or more worse than changing nothing."
        for title, low in lows.items()
        if low is not None and low <= -0.001
    ]
    return [*week.warnings, *risks]


def percent(share: float | None) -> str:
    return "" if share is None else f"{round(share, 3) + 0.0:+.1%}"


def _amount(figures: dict) -> str:
    amount, weeks = figures.get("gain_amount"), figures.get("gain_weeks") or 1
    if amount is None:
        return ""
    span = "a week" if weeks == 1 else f"over {weeks:.0f} weeks"
    return f"about {abs(amount):,.{0 if abs(amount) >= 10 else 2}f} {'more' if amount >= 0 else 'less'} {span}"


def _range(summary: Summary) -> str:
    if summary.gain_low is None or summary.gain_high is None:
        return ""
    return f"80% range: {percent(summary.gain_low)} to {percent(summary.gain_high)}"


def _proof(summary: Summary) -> str:
    if summary.status in ("infeasible", "unknown"):
        return "Not every rule or target could be met"
    if summary.status == "optimal":
        return "Proven best under your rules"
    return "No bound was proven" if summary.gap is None else f"Proven within {max(summary.gap, 1e-4):.2%} of the best"


def _prices(week: Week) -> str:
    rows = week.prices[week.prices["owner"] == "pricing"]
    moved = rows[changed(rows)]
    if moved.empty:
        return "Keep every regular price."
    up = int((moved["price"] > moved["current_price"]).sum())
    products = moved["sku"].nunique()
    what = (
        counted(products, "price")
        if products == len(moved)
        else f"{len(moved):,} store prices of {counted(products, 'product')}"
    )
    return f"Change {what}: {up:,} up, {len(moved) - up:,} down."


def _markdowns(week: Week) -> str:
    paths, articles = week.table("markdown_plan", MARKDOWN_PLAN), week.table("markdown_plan", MARKDOWN_ARTICLES)
    now = paths[paths["date"] == paths["date"].min()].merge(articles, on=["store", "sku"])
    deeper = now.loc[now["discount"] > now["current_discount"] + 0.005, "sku"].nunique()
    leaving = now["sku"].nunique()
    if not deeper:
        return f"Hold the prices of {counted(leaving, 'clearance product')}."
    return f"Mark down {f'{deeper:,} of ' if deeper < leaving else ''}{counted(leaving, 'clearance product')}."


def _orders(week: Week) -> str:
    orders = week.table("production_plan", PRODUCTION_PLAN)
    if orders.empty:
        return "Order nothing: the season's buy is made, and its prices follow its policy."
    return f"Order {orders['quantity'].sum():,.0f} units of {counted(int((orders['quantity'] > 0).sum()), 'product')}."


def _shelves(week: Week) -> str:
    counts = week.table("assortment_plan", ASSORTMENT_PLAN)["action"].value_counts()
    steps = [
        f"{action} {counts[action]:,}"
        for action in ("add", "drop", "widen", "narrow", "move", "set")
        if action in counts
    ]
    return f"Product placements: {', '.join(steps)}." if steps else "Keep every shelf as it is."
