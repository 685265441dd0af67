"""`retail-assets backtest`."""

import json
from dataclasses import asdict
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.cli.terminal import say, show_table, working

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.project import Project

RECORD_WEEKS, RECORD_EVERY = 104, 26


def backtest(
    weeks: Annotated[int, typer.Option(help="How many of the latest weeks to forecast.")] = 24,
    every: Annotated[int, typer.Option(help="Weeks between fits; each fit forecasts as many.")] = 4,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")] = False,
    project: ProjectOption = None,
) -> None:
    """Measure forecast accuracy on past weeks, beside a naive baseline, and the track record of price changes."""
    from retail_assets.demand.backtest import Accuracy
    from retail_assets.demand.track_record import TrackRecord
    from retail_assets.project import Project
    from retail_assets.warehouse.notes import plain

    found = Project.find(project)
    with working("Backtesting"):
        *sums, changes = _tested(found, weeks, every)
    record = TrackRecord.of(changes)
    accuracy, whole = map(Accuracy.of_sums, sums)
    model = found.settings.demand.model
    if as_json:
        figures = asdict(accuracy) | {"weeks": weeks, "every": every, "model": model}
        figures |= {"inferred_rows": whole.rows - accuracy.rows, "wape_with_inferred": whole.wape}
        figures |= {f"track_record_{name}": value for name, value in asdict(record).items()}
        typer.echo(json.dumps({name: plain(value) for name, value in figures.items()}))
        return
    show_table(
        ("Forecast", "WAPE", "Bias", "In 80% interval"),
        [
            (f"{model} model", f"{accuracy.wape:.3f}", f"{accuracy.bias:+.1%}", f"{accuracy.coverage:.1%}"),
            ("mean of last 8 weeks", f"{accuracy.naive_wape:.3f}", f"{accuracy.naive_bias:+.1%}", ""),
        ],
        title=f"The last {weeks} weeks, refitted every {every}",
    )
    say(f"{accuracy.rows:,} rows, at the prices and promotions that were charged. Sold-out weeks are left out.")
    if whole.rows > accuracy.rows:
        say(
            f"With {whole.rows - accuracy.rows:,} more weeks that the files omit and that were taken to have sold "
            f"nothing, WAPE is {whole.wape:.3f} and bias {whole.bias:+.1%}."
        )
    say(f"{record}{' That is a poor record.' * record.poor}")


def _tested(project: "Project", weeks: int, every: int) -> tuple["pd.Series", "pd.Series", "pd.DataFrame"]:
    """The sums of the pipeline's own model's stated held-out rows and of them all, and its track record.

    An export without till lines does not state its zeros. Whole categories are read a few at a time.
    """
    import pandas as pd

    from retail_assets import ingest, progress
    from retail_assets.demand import backtest as backtesting
    from retail_assets.demand.frames import KEY, further_columns
    from retail_assets.demand.track_record import price_changes
    from retail_assets.inputs import ingested
    from retail_assets.seasonality.planning.week import plan_in_parts
    from retail_assets.solving.workers import cluster
    from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

    ingested(project)
    store, settings = project.store, project.settings
    after, span = ingest.sales_weeks(store)[-1] + timedelta(weeks=1), settings.demand.history_weeks + max(weeks, 0)
    dates = ingest.history_by_product(store, after, span)[["date"]]
    tested, zeros = backtesting.tested_weeks(dates, weeks, every), settings.input.missing_rows != "unknown"
    earlier = (sales[sales["date"] < tested[0]] for sales in ingest.history_parts(store, after, span))
    stated, whole, changes = [], [], []
    with cluster(settings.cluster.scheduler):
        grouped = plan_in_parts(
            filter(len, earlier), dates["date"].min().date(), tested[0].date(), settings.seasonality
        )
        progress.report("forecasting past weeks")
        for sales in ingest.history_parts(store, after, span, flag_filled=True, whole_categories=True):
            inferred = sales[KEY].assign(inferred=sales.pop("filled") & ("lines" not in sales))
            drivers, seasons = further_columns(sales), grouped.tables[SKU_CLUSTERS]
            for rows in backtesting.folds(
                sales, tested, every, settings.demand, seasons, drivers, absent_is_zero=zeros
            ):
                guessed = rows[KEY].merge(inferred[inferred["date"] >= tested[0]], how="left")["inferred"]
                stated.append(backtesting.sums_of(rows[~guessed.fillna("lines" not in sales).to_numpy(bool)]))
                whole.append(backtesting.sums_of(rows))
            changes.append(price_changes(sales, RECORD_WEEKS, RECORD_EVERY, settings.demand, drivers))
    return pd.DataFrame(stated).sum(), pd.DataFrame(whole).sum(), pd.concat(changes, ignore_index=True)
