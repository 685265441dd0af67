"""The command line. Commands import what they need when they run, so that `--help` answers at once."""

import atexit
import gc
import io
import os
import sys

import typer

from retail_assets.cli import backtest, check, demo, export, impact, init, pull, review, run, sql, trial, ui, whatif
from retail_assets.cli.terminal import err
from retail_assets.errors import InputError, RetailError
from retail_assets.solving.start import tune_process

REFUSED = ". Close it if another program has it open; else change its permissions, or choose another folder."

app = typer.Typer(
    help="Next week's prices, markdowns, orders and shelf facings, from your sales export.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    init.init,
    check.check,
    pull.pull,
    run.run,
    run.backfill,
    backtest.backtest,
    whatif.whatif,
    impact.impact,
    review.review,
    export.export,
    ui.ui,
    sql.sql,
):
    app.command()(command)
app.add_typer(trial.app, name="trial")


def main() -> None:
    """Runs the command line. An error meant for the user ends it with one message and no traceback."""
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    tune_process()
    atexit.register(gc.freeze)  # collecting the libraries' objects on the way out takes over half a second
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a letter of a product's name
    try:
        app(windows_expand_args=False)  # It would put variables' values into a query's LIKE '%NAME%'.
    except (RetailError, PermissionError) as error:
        remedy = REFUSED if not isinstance(error, RetailError) else ""
        err.print(f"Error: {error}{remedy}", style="red", soft_wrap=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
