"""`whatif`."""

import json as json_module
from pathlib import Path
from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption, parse_day
from retail_assets.errors import InputError


def whatif(
    prices: Annotated[
        list[str] | None,
        typer.Option("--price", metavar="SKU=PRICE", help="Such as 1001=4.99 or 1001=-5%. Repeatable."),
    ] = None,
    price_list: Annotated[
        Path | None, typer.Option("--prices", metavar="FILE", help="Many prices: sku, price and perhaps store.")
    ] = None,
    categories: Annotated[
        list[str] | None, typer.Option("--category", metavar="NAME=PERCENT", help="Such as Coffee=+5%. Repeatable.")
    ] = None,
    costs: Annotated[
        list[str] | None,
        typer.Option("--cost", metavar="CHANGE", help="Such as +8%, Coffee=+8% or 1001=2.10. Repeatable."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as pricing.max_change=0.05. Plans anew."),
    ] = None,
    stores: Annotated[
        list[str] | None, typer.Option("--store", metavar="NAME", help="Change prices and costs only here. Repeatable.")
    ] = None,
    on_plan: Annotated[bool, typer.Option("--on-plan", help="Start from the plan's prices, not today's.")] = False,
    replan: Annotated[bool, typer.Option("--replan", help="Optimise the other prices around the changes.")] = False,
    rules: Annotated[bool, typer.Option("--rules", help="Show what each pricing rule costs.")] = False,
    week: Annotated[
        str | None, typer.Option(metavar="DATE", help="Any day of a planned week. Default: the newest.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures, for every product, as JSON.")] = False,
    project: ProjectOption = None,
) -> None:
    """Try other prices, costs or settings on the stored model. No plan is changed."""
    if not (prices or price_list or categories or costs or settings or replan or rules):
        raise InputError(
            "Ask something: --price SKU=4.99, --category NAME=+5%, --cost +8%, --set max_change=0.05 or --rules."
        )
    from retail_assets.cli.terminal import say, show_table, warn, working
    from retail_assets.ingest import read_price_list
    from retail_assets.project import Project
    from retail_assets.review.published import planned_week
    from retail_assets.review.whatif import Question, wording
    from retail_assets.review.whatif.question import parse_change
    from retail_assets.review.whatif.stored import StoredWeek

    def changes(texts: list[str] | None, option: str) -> tuple:
        return tuple(parse_change(text, option, stores or ()) for text in texts or ())

    repriced = changes(categories, "--category") + changes(prices, "--price")
    found = Project.find(project)
    listed = read_price_list(found, price_list) if price_list else None
    if price_list and stores:
        raise InputError("--store does not apply to --prices. Give the file a store column instead.")
    question = Question(price_list=listed, prices=repriced, costs=changes(costs, "--cost"), on_plan=on_plan)
    planned = planned_week(found.store, parse_day(week, "--week") if week else None)
    replan = replan or bool(settings)
    with working(f"Asking the model of the week of {planned}"):
        stored = StoredWeek(found, planned, settings or ())
        answer = stored.answer(question, replan) if repriced or price_list or costs or replan else None
        rule_costs = stored.rule_costs() if rules else None
    if json:
        figures = {"week": planned.isoformat()} | (wording.figures(answer) if answer else {})
        rule_rows = {} if rule_costs is None else {"rules": json_module.loads(rule_costs.to_json(orient="records"))}
        print(json_module.dumps(figures | rule_rows, indent=2))
        return
    if answer:
        warn([answer.caveat] if answer.caveat else [])
        show_table(*wording.totals(answer), title=f"The week of {planned}")
        for note in wording.notes(answer):
            say(note, style="dim")
        for title, table in wording.products(answer, on_plan or replan).items():
            say("")
            show_table(*table, title=title)
        warn(answer.warnings)
    if rule_costs is not None:
        show_table(*wording.rules(rule_costs), title=f"What each rule costs in the week of {planned}")
