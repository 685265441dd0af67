"""`retail-assets backtest`."""

import json
from dataclasses import asdict
from datetime import timedelta
from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.cli.terminal import say, show_table, working


def backtest(
    weeks: Annotated[int, typer.Option(help="How many of the latest weeks to forecast.")] = 24,
    every: Annotated[int, typer.Option(help="Weeks between fits; each fit forecasts as many.")] = 4,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")] = False,
    project: ProjectOption = None,
) -> None:
    """Measure forecast accuracy on past weeks, beside a naive baseline."""
    from retail_assets import ingest
    from retail_assets.cli.inputs import ingested
    from retail_assets.demand import backtest as backtesting
    from retail_assets.demand.frames import further_columns
    from retail_assets.project import Project
    from retail_assets.solving.workers import cluster
    from retail_assets.warehouse.notes import plain

    found = Project.find(project)
    settings = found.settings
    with working("Backtesting"), cluster(settings.cluster.scheduler):
        ingested(found)
        after = ingest.sales_weeks(found.store)[-1] + timedelta(weeks=1)
        sales = ingest.history(found.store, after, settings.demand.history_weeks + max(weeks, 0))
        held_out = backtesting.backtest(sales, weeks, every, settings.demand, drivers=further_columns(sales))
    accuracy = backtesting.Accuracy.of(held_out)
    if as_json:
        figures = asdict(accuracy) | {"weeks": weeks, "every": every, "model": settings.demand.model}
        typer.echo(json.dumps({name: plain(value) for name, value in figures.items()}))
        return
    show_table(
        ("Forecast", "WAPE", "Bias", "In 80% interval"),
        [
            (
                f"{settings.demand.model} model",
                f"{accuracy.wape:.3f}",
                f"{accuracy.bias:+.1%}",
                f"{accuracy.coverage:.1%}",
            ),
            ("mean of last 8 weeks", f"{accuracy.naive_wape:.3f}", f"{accuracy.naive_bias:+.1%}", ""),
        ],
        title=f"The last {weeks} weeks, refitted every {every}",
    )
    say(f"{accuracy.rows:,} rows, at the prices and promotions that were charged. Sold-out weeks are left out.")
