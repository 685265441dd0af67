"""How quickly the review page answers."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Rows, benchmark
from retail_assets import catalogue
from retail_assets.inputs import ingested
from retail_assets.pricing.planning.curves import CHANGES
from retail_assets.project import Project
from retail_assets.warehouse import Output, Summary, notes
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_EXCEPTIONS, PRICE_PLAN
from retail_assets.warehouse.tables.report import PLAN_REPORT
from tests.system.conftest import FLAGS
from tests.system.processes import answers, eventually, free_port

PRODUCTS, STORES, WEEKS, EDITS = 2000, 50, 6, 5
WEEK = date(2026, 3, 2)
AWAIT = """(selector) => new Promise((found) => {
  const look = () => document.querySelector(selector) && requestAnimationFrame(() => found(watch.disconnect()));
  const watch = new MutationObserver(look);
  watch.observe(document, { childList: true, subtree: true });
  look();
})"""
SETTINGS = "[pricing]\nmin_margin = 0.15\nmax_average_rise = 0.02\n"


@benchmark("The review page with 100,000 rows")
def page() -> Rows:
    """2,000 products in 50 stores, with a changed price in each: a made-up plan over six weeks of made-up sales.

    Chromium drives the real server. CPU seconds run from the key or the address to the answer on the screen, and an
    edit is the median of five. The rules include one on a total. Loading the checks starts by itself once the page is
    open, and a price typed before that has ended waits for it.
    """
    from playwright.sync_api import Route, sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        publish(Project(Path(folder)))
        url = f"http://127.0.0.1:{(port := free_port())}"
        argv = [sys.executable, "-m", "retail_assets", "review", "--project", folder, "--port", str(port)]
        server = psutil.Popen(argv, stdout=subprocess.DEVNULL)
        try:
            eventually(lambda: answers(f"{url}/static/review.css"), "the server")
            tab = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS).new_page()
            tab.set_default_timeout(300_000)
            held: list[Route] = []
            tab.route("**/api/prepare*", lambda route: held.append(route))

            def cpu() -> np.ndarray:
                browser = [each for each in psutil.Process().children(recursive=True) if "chrom" in each.name()]
                return np.array([sum(sum(each.cpu_times()[:2]) for each in part) for part in ([server], browser)])

            def timed(step: str, *works: Callable[[], object]) -> dict[str, object]:
                spent = []
                for work in works:
                    before = cpu()
                    work()
                    spent.append(cpu() - before)
                ours, browsers = (statistics.median(part) for part in zip(*spent, strict=True))
                return {"Step": step, "Server, CPU s": f"{ours:.2f}", "Browser, CPU s": f"{browsers:.2f}"}

            def shown(selector: str) -> None:
                """Playwright's own waiting polls, which would count as the browser's work."""
                tab.evaluate(AWAIT, selector)

            def prepare() -> None:
                with tab.expect_response("**/api/prepare*"):
                    while not held:
                        tab.wait_for_timeout(100)
                    held[0].continue_()
                tab.unroute("**/api/prepare*")

            def done() -> None:
                shown("#message button")
                tab.evaluate("document.querySelector('#message').replaceChildren()")

            def edit(row: int) -> Callable[[], None]:
                def work() -> None:
                    tab.evaluate(f"document.querySelectorAll('.price')[{row}].select()")
                    tab.keyboard.insert_text("+2%")
                    tab.keyboard.press("Enter")
                    done()

                return work

            tab.goto(f"{url}/static/review.css")  # A merchant's browser is already running.
            yield timed("Open, the server's first request", lambda: (tab.goto(url), shown(".card")))
            yield timed("Load the checks, once", prepare)
            yield timed("Type a price", *map(edit, range(EDITS)))
            tab.check("#all")
            tab.click("#everything")
            yield timed("Accept all 100,000", lambda: (tab.keyboard.press("Enter"), done()))
            yield timed("Type a price after that", *map(edit, range(EDITS, 2 * EDITS)))
            yield timed(
                "Search", lambda: (tab.fill("#search", "product 1999"), shown("#list [data-key*=P1999]:first-child"))
            )
        finally:
            server.terminate()
            server.wait()


def publish(project: Project) -> None:
    """Reads made-up sales as any others, and stores a plan that moves every price by up to 8%."""
    random = np.random.default_rng(0)
    listed = pd.MultiIndex.from_product([range(PRODUCTS), range(STORES)]).to_frame(index=False, name=["sku", "store"])
    price = random.integers(2, 40, PRODUCTS)[listed["sku"]] - 0.01
    listed = listed.assign(
        name="Product " + listed["sku"].astype("str"), category="C" + (listed["sku"] // 20).astype("str")
    )
    listed = listed.assign(sku="P" + listed["sku"].astype("str"), price=price, cost=0.6 * price)
    sales = listed.merge(
        pd.DataFrame({"date": pd.date_range(end=WEEK, periods=WEEKS + 1, freq="7D")[:-1]}), how="cross"
    )
    project.input.mkdir()
    sales.assign(units=1 + random.poisson(9, len(sales))).to_parquet(project.input / "sales.parquet")
    project.settings_file.write_text(SETTINGS)
    ingested(project)
    catalogue.keep(project.store, WEEK)

    rows = catalogue.load(project.store, WEEK, project.settings).listings.rename(columns={"price": "current_price"})
    new = (rows["current_price"] * (1 + random.choice([-0.08, -0.04, 0.04, 0.08], len(rows)))).round(2)
    rows = rows.assign(price=new, gain=random.exponential(1, len(rows)), elasticity=-2.0, evidence="own")
    rows = rows.assign(
        expected_units=10.0, plan_units=10.0, baseline_units=10.0, expected_profit=10 * (new - rows["cost"])
    )
    rows = rows.assign(reason="A sentence of the usual length. " * 5, binding_rule="max_change").reindex(
        columns=PRICE_PLAN.names
    )
    curves = rows.drop_duplicates("sku")[["sku", "current_price"]].merge(pd.DataFrame({"change": CHANGES}), how="cross")
    curves = curves.assign(
        price=curves["current_price"] * (1 + curves["change"]), units=500 * (1 + curves["change"]) ** -2
    )
    curves = curves.assign(profit=curves["units"] * (curves["price"] - 0.6 * curves["current_price"]))
    tables = {
        PRICE_PLAN: rows,
        PRICE_CURVES: curves.reindex(columns=PRICE_CURVES.names),
        PRICE_EXCEPTIONS: PRICE_EXCEPTIONS.empty(),
    }
    notes.save(project.store, PRICE_PLAN.name, WEEK, Output(tables, Summary(status="optimal")))
    project.store.write(PLAN_REPORT, rows[[*PLAN_REPORT.names, "binding_rule", "gain"]], WEEK)
    (project.plans / str(WEEK)).mkdir(parents=True)
    summary = {"warnings": [], "pricing": {"gain_amount": rows["gain"].sum()}}
    (project.plans / str(WEEK) / "summary.json").write_text(json.dumps(summary))
