"""Real sales replayed as demand, under our orders and two peers'."""

import shutil
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from benchmarks.demand import data
from benchmarks.harness import Rows, benchmark
from benchmarks.replenishment.shop import share
from retail_assets.demand import DemandModel
from retail_assets.replenishment import Deliveries, ReplenishmentProblem, solve
from retail_assets.replenishment.planning.spread import product_errors, widened
from retail_assets.replenishment.planning.terms import service_groups
from retail_assets.replenishment.problem import NO_LIMIT
from retail_assets.residuals.plan import plan as cluster_residuals
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

KEY = ["store", "sku"]
WARM_UP, WEEKS, AHEAD, PEER_HISTORY = 4, 26, 3, 104
ASKED, SAFETY_FACTORS = (0.8, 0.9, 0.92, 0.935, 0.95, 0.965, 0.98, 0.995), np.arange(-0.5, 7.6, 0.25)
SETS = {"Grocery": data.grocery, "Orange juice": data.orange_juice}
DEALS = ["promo", "feature", "display", "tpr_only"]
OURS, PLAIN = "Ours", "Eight-week mean"
# From the week, the stock (N,) and the open orders (lead, N) to the order (N,).
Policy = Callable[[int, np.ndarray, np.ndarray], np.ndarray]
CHART = Path(__file__).resolve().parents[2] / "docs" / "images" / "replenishment.png"


@dataclass(frozen=True)
class Replay:
    """N listings in T weeks, of which the last `WARM_UP + WEEKS` are replayed. A week with no row has NaN `units`."""

    sales: pd.DataFrame
    keys: pd.MultiIndex
    dates: pd.Index

    def grid(self, rows: pd.DataFrame, values: np.ndarray | pd.Series) -> np.ndarray:
        found = np.full((len(self.keys), len(self.dates) + AHEAD), np.nan)
        found[self.keys.get_indexer(pd.MultiIndex.from_frame(rows[KEY])), self.dates.get_indexer(rows["date"])] = values
        return found

    @property
    def weeks(self) -> range:
        return range(len(self.dates) - WARM_UP - WEEKS, len(self.dates))


@cache
def replay_of(name: str) -> tuple[Replay, np.ndarray, np.ndarray]:
    """The replay, its units, and whether each was on a deal. It has the listings of the eight weeks before it began."""
    sales = SETS[name]().dropna(subset="price").astype({"store": "str", "sku": "str"})
    dates = pd.Index(np.sort(sales["date"].unique()))
    keys = pd.MultiIndex.from_frame(sales.loc[sales["date"].isin(dates[: -WARM_UP - WEEKS][-8:]), KEY]).unique()
    sales = sales[pd.MultiIndex.from_frame(sales[KEY]).isin(keys)]
    replay = Replay(sales, keys, dates)
    return replay, replay.grid(sales, sales["units"]), replay.grid(sales, sales.filter(DEALS).sum(axis=1)) > 0


@cache
def our_forecasts(name: str) -> dict[int, tuple[np.ndarray, ...]]:
    """By week: the mean and variance (N, AHEAD) and the lasting variance (N,), as the plan takes them."""
    replay, found = replay_of(name)[0], {}
    sales, listed = replay.sales, replay.keys.to_frame(index=False)
    for week in replay.weeks:
        model = DemandModel().fit(sales[sales["date"] < replay.dates[week]])
        categories = sales.groupby("sku")["category"].first()
        errors = product_errors(
            cluster_residuals(model, None, categories, Settings()).tables[RESIDUAL_CLUSTERS], listed["sku"]
        )
        # No policy is told in which weeks a listing will have no row: it stays at its regular price.
        rows = listed.merge(pd.DataFrame({"date": replay.dates[week : week + AHEAD]}), how="cross")
        rows = rows.merge(sales.drop(columns=["units", "category"]), how="left").join(categories, on="sku")
        means, variances = (np.nan_to_num(replay.grid(rows, each)) for each in model.moments(rows))
        ahead = np.minimum(np.arange(week, week + AHEAD), len(replay.dates) - 1)
        mean, variance = means[:, ahead], variances[:, ahead]
        extra, _, lasting = widened(mean, variance, errors)
        found[week] = mean, np.minimum(mean, variance) + extra, lasting[:, 0]
    return found


@cache
def peer_forecasts(name: str) -> dict[str, dict[int, tuple[np.ndarray, np.ndarray]]]:
    """By peer and week: the mean and the standard deviation (N, AHEAD) of each week's demand."""
    replay, units, _ = replay_of(name)
    known, start = _filled(units), replay.weeks[0]
    past = slice(max(start - PEER_HISTORY, 0), start)
    recent = {week: known[:, week - 8 : week, None].repeat(AHEAD, axis=2) for week in replay.weeks}
    return {
        PLAIN: {week: (each.mean(axis=1), each.std(axis=1, ddof=1)) for week, each in recent.items()},
        "stockpyl on AutoETS": _smoothed(replay, known, past),
        "stockpyl on ARIMA with prices and deals": _regressed(replay, known, past),
    }


def _filled(values: np.ndarray) -> np.ndarray:
    return pd.DataFrame(values).ffill(axis=1).bfill(axis=1).to_numpy()


def _smoothed(replay: Replay, units: np.ndarray, past: slice) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    from statsforecast.models import AutoETS

    models, found = [AutoETS(model="ZNN").fit(series[past]) for series in units], {}
    for week in replay.weeks:
        ahead = [model.forward(y[past.start : week], AHEAD, level=[68]) for model, y in zip(models, units, strict=True)]
        mean, high = (np.array([each[key] for each in ahead]) for key in ("mean", "hi-68"))
        found[week] = mean, high - mean
    return found


def _regressed(replay: Replay, units: np.ndarray, past: slice) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    """Log units on log price and the deal's flags, with ARIMA(0, 1, 1) errors. Those forecast by simple smoothing."""
    from statsforecast.models import ARIMA

    sales, logs = replay.sales, np.log1p(units)
    flags = [np.nan_to_num(replay.grid(sales, column)) for _, column in sales.filter(DEALS[:3]).items()]
    terms = np.stack([_filled(np.log(replay.grid(sales, sales["price"].clip(lower=0.05)))), *flags], axis=2)
    slopes, kept, variance = np.zeros(terms.shape[::2]), *np.zeros((2, len(units)))
    for row, (y, x) in enumerate(zip(logs[:, past], terms[:, past], strict=True)):
        used = np.abs(np.diag(np.linalg.qr(np.diff(x, axis=0))[1])) > 0.05
        with warnings.catch_warnings(action="ignore"):
            fit = ARIMA(order=(0, 1, 1), method="CSS").fit(y, x[:, used] if used.any() else None).model_
        moving_average, *slopes[row, used] = fit["coef"].values()
        kept[row], variance[row] = np.clip(-moving_average, 0, 0.98), fit["sigma2"]
    explained, found = np.einsum("ntk,nk->nt", terms, slopes), {}
    rest = logs - explained
    level = rest[:, past][:, :26].mean(axis=1)
    for week in range(past.start, replay.weeks.stop):
        if week in replay.weeks:
            spread = variance[:, None] * (1 + np.arange(AHEAD) * (1 - kept[:, None]) ** 2)
            mean = np.exp((level[:, None] + explained[:, week : week + AHEAD] + spread / 2).clip(max=20))
            mean = np.minimum(mean, 3 * units[:, :week].max(axis=1, keepdims=True) + 1)
            found[week] = mean - 1, mean * np.sqrt(np.expm1(spread))
        level = kept * level + (1 - kept) * rest[:, week]
    return found


def played(name: str, lead: int, policy: Policy) -> tuple[np.ndarray, ...]:
    """(WEEKS, N) each: demand, sales, the stock left and whether on a deal. The shop starts empty, in its warm-up."""
    replay, units, deals = replay_of(name)
    stock, due, record = np.zeros(len(units)), np.zeros((lead, len(units))), []
    for week in replay.weeks:
        order, demand = policy(week, stock, due), np.nan_to_num(units[:, week])
        sold = np.minimum(stock + due[0], demand)
        stock, due = stock + due[0] - sold, np.vstack([due[1:], order])
        record.append((demand, sold, stock * ~np.isnan(units[:, week]), deals[:, week]))
    return tuple(np.array(each) for each in zip(*record[WARM_UP:], strict=True))


def ours(name: str, lead: int, fill_rate: float) -> Policy:
    _, units, deals = replay_of(name)

    def policy(week: int, stock: np.ndarray, due: np.ndarray) -> np.ndarray:
        mean, variance, lasting = our_forecasts(name)[week]
        size, usual = len(stock), np.nansum(units[:, week - 26 : week], axis=1) / 26
        rows = pd.DataFrame({"usual_units": usual, "weekly_units": mean[:, lead], "promoted": deals[:, week + lead]})
        problem = ReplenishmentProblem(
            mean=mean,
            variance=variance,
            lasting=lasting,
            stock=stock,
            deliveries=Deliveries(np.tile(np.arange(size), lead), np.repeat(7 * np.arange(lead), size), due.ravel()),
            lead_days=7 * lead,
            fill_rate=fill_rate,
            group=service_groups(rows.assign(lead_days=7 * lead, life_days=NO_LIMIT)),
        )
        return solve(problem).quantity

    return policy


def base_stock(forecasts: dict[int, tuple[np.ndarray, np.ndarray]], lead: int, safety_factor: float) -> Policy:
    def policy(week: int, stock: np.ndarray, due: np.ndarray) -> np.ndarray:
        mean, deviation = (each[:, : lead + 1] for each in forecasts[week])
        level = mean.sum(axis=1) + safety_factor * np.sqrt((deviation**2).sum(axis=1))
        return np.round(level - stock - due.sum(axis=0)).clip(0)

    return policy


@cache
def curves(name: str, lead: int) -> dict[str, np.ndarray]:
    """By policy: points (weeks of stock left, fill rate)."""
    from stockpyl.newsvendor import newsvendor_normal

    # stockpyl's level is linear in the forecast's mean and deviation, so one call serves all listings.
    by_stockpyl = [newsvendor_normal(1, ndtr(z) / ndtr(-z), 1, 1)[0] - 1 for z in SAFETY_FACTORS]
    policies = {OURS: [ours(name, lead, rate) for rate in ASKED]}
    for peer, forecasts in peer_forecasts(name).items():
        factors = [*SAFETY_FACTORS, 10, 14, 20] if peer == PLAIN else by_stockpyl
        policies[peer] = [base_stock(forecasts, lead, factor) for factor in factors]

    def point(policy: Policy) -> tuple[float, float]:
        demand, sold, left, _ = played(name, lead, policy)
        return share(left, demand), share(sold, demand)

    return {policy: np.array([point(each) for each in settings]) for policy, settings in policies.items()}


@benchmark("Weekly orders on real sales: stock at a fill rate of 95%")
def stock() -> Rows:
    """The last 26 weeks of every listing are replayed as demand, after four of warm-up. Every policy learns from the
    true sales, and may know the prices and deals ahead. Ours refits every week. The peers order up to a level
    with a normal safety stock. statsforecast's models are fitted to each listing's 104 weeks before the replay and
    updated every week; stockpyl needs `pip install --no-deps stockpyl`. Each policy's setting is swept, and its stock
    at each week's end is read off at 95%, in weeks of demand. The curves go to `docs/images/replenishment.png`."""
    for name, lead in product(SETS, (1, 2)):
        held = {
            policy: np.interp(0.95, points[:, 1], points[:, 0], left=np.nan, right=np.nan)
            for policy, points in curves(name, lead).items()
        }
        peer = np.nanmin([weeks for policy, weeks in held.items() if policy != OURS])
        less = {"Less than the best peer": 1 - held[OURS] / peer, "Less than the mean": 1 - held[OURS] / held[PLAIN]}
        shown = {policy: f"{weeks:.2f}" for policy, weeks in held.items()} | {
            key: f"{cut:.0%}" for key, cut in less.items()
        }
        yield {"Data": name, "Lead, weeks": lead, **shown}
    draw({f"{name}, lead time of {7 * lead} days": curves(name, lead) for name, lead in product(SETS, (1, 2))})


@benchmark("Weekly orders on real sales: the fill rate reached")
def fill_rate() -> Rows:
    """The same replay. Slow sellers are the half of the listings that sold least in the 26 weeks before it."""
    for name, lead, asked in product(SETS, (1, 2), (0.9, 0.95, 0.98)):
        (replay, units, _), (demand, sold, _, deal) = replay_of(name), played(name, lead, ours(name, lead, asked))
        before = np.nansum(units[:, replay.weeks[0] - 26 : replay.weeks[0]], axis=1)
        slow = before <= np.median(before)
        parts = {"All": True, "Fast": ~slow, "Slow": slow, "On deals": deal, "Off deals": ~deal}
        reached = {part: f"{share(sold, demand, where):.1%}" for part, where in parts.items()}
        yield {"Data": name, "Lead, weeks": lead, "Asked": f"{asked:.0%}", **reached}


def draw(panels: dict[str, dict[str, np.ndarray]]) -> None:
    from playwright.sync_api import sync_playwright
    from plotly.subplots import make_subplots

    figure = make_subplots(2, 2, subplot_titles=list(panels), vertical_spacing=0.16)
    for number, policies in enumerate(panels.values()):
        place = {"row": number // 2 + 1, "col": number % 2 + 1}
        for (policy, points), colour in zip(policies.items(), ("#0b57d0", "#777", "#e8a33d", "#b3261e"), strict=True):
            figure.add_scatter(
                x=points[:, 0],
                y=points[:, 1],
                name=policy,
                mode="lines",
                line_color=colour,
                showlegend=not number,
                **place,
            )
        figure.update_xaxes(title="Weeks of stock left", range=[0, 4 if number < 2 else 12], **place)
    figure.update_yaxes(title="Fill rate", range=[0.8, 1], tickformat=".0%")
    figure.update_layout(template="plotly_white", legend={"orientation": "h", "y": -0.13}, margin={"t": 40})
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1000, "height": 720})
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.wait_for_selector(".scatterlayer path", state="attached")
        page.screenshot(path=CHART)
