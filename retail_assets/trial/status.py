"""What a trial has shown, from the weeks whose sales are in. Everyone counts in the arm that was drawn for them."""

from dataclasses import asdict, dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from retail_assets import ingest
from retail_assets.catalogue import draws, turns
from retail_assets.catalogue.draws import Arm, Draw
from retail_assets.catalogue.listings import KEY
from retail_assets.catalogue.stored import before_deals
from retail_assets.owner import Owner
from retail_assets.project import Project
from retail_assets.trial.analysis import Analysis
from retail_assets.trial.deals import with_deal_gains
from retail_assets.trial.design import Crossover
from retail_assets.trial.inference import ArmEffect
from retail_assets.trial.rows import measured, numbered, of_warehouse
from retail_assets.warehouse.tables.trial import TRIAL
from retail_assets.weeks import WEEK

FEW_FOLLOWED = 0.8


@dataclass(frozen=True, eq=False)
class TrialResult:
    """A trial after `weeks_in` weeks. `effects` has the rows of the trial table.

    `charged` is, by arm, the share of the prices that differ between the arms which the sales show as assigned.
    `claimed` is the money that the plans claimed for the plan arm's weeks, in `claimed_in`: profit, unless the plans
    aim at revenue. `level_moved` is how far the level arm's assigned prices lay from the old, weighted by revenue.
    """

    draw: Draw
    weeks_in: int
    currency: str | None
    effects: pd.DataFrame = field(default_factory=TRIAL.empty)
    charged: dict[str, float] = field(default_factory=dict)
    claimed: float | None = None
    claimed_in: str = "profit"
    level_moved: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def final(self) -> bool:
        """Whether every week that was drawn is in. Only that look was fixed beforehand, so only it gives a verdict."""
        return self.weeks_in == self.draw.weeks

    def effect(self, measure: str, arm: str = Arm.PLAN, term: str = "lasting") -> dict[str, float | None]:
        """The figures of one row of `effects`, with None for what cannot be told."""
        rows = self.effects.set_index(["arm", "measure", "term"]).reindex([(str(arm), measure, term)])
        return {name: float(value) if np.isfinite(value) else None for name, value in rows.iloc[0].items()}

    @property
    def verdict(self) -> str | None:
        """On the plan's profit: "gain", "loss" or "no clear effect". None until it is `final`."""
        low, high = (self.effect("profit")[end] or 0.0 for end in ("low", "high"))
        return None if not self.final else "gain" if low > 0 else "loss" if high < 0 else "no clear effect"


def result(project: Project, draw: Draw, before: date) -> TrialResult:
    """The trial as the sales before the week `before` show it."""
    store, settings, first = project.store, project.settings, draw.first_week
    end = min(before, draw.end, ingest.sales_weeks(store)[-1] + WEEK)
    on_sale, weeks_in = before_deals(store, first, settings), max((end - first) // WEEK, 0)
    warnings = draws.edits(project.root)
    listings = measured(on_sale.listings[on_sale.listings["store"].isin(draw.stores)], settings)
    sent = turns.sent_in(store, [week for week in turns.kept_weeks(store, end) if week >= first])
    sent = with_deal_gains(sent, store)
    rows = of_warehouse(store, listings, [(first, end)], draw.by, settings, sent)[0] if weeks_in else pd.DataFrame()
    if rows.empty:
        return TrialResult(draw, 0, on_sale.currency, warnings=tuple(warnings))
    design = Crossover(tuple(draw.sequences), draw.weeks, draw.turns, 2 if draw.level is None else 3)
    rows = numbered(rows, design, first, draw.by)
    effects, unbalanced = Analysis(rows, design).effects(rows, draw.arm_numbers())
    shown = rows[["date", *KEY, "units", "revenue", "charged"]].merge(sent, on=["date", *KEY])
    charged, in_plan = _charged(shown), shown[(shown["arm"] == Arm.PLAN) & (shown["owner"] != Owner.PROMOTION)]
    warnings += _warnings(rows, sent, charged, weeks_in, unbalanced=unbalanced)
    if listings["cost_assumed"].any():
        warnings.append("Profit rests on an assumed margin wherever there is no cost. Units and revenue do not.")
    level = shown[shown["arm"] == Arm.LEVEL].eval("revenue * regular / old_price").sum()
    return TrialResult(
        draw,
        weeks_in,
        on_sale.currency,
        _table(effects),
        charged,
        float((in_plan["claimed"] + in_plan["gain"]).sum() + shown["deal_gain"].sum()) if len(shown) else None,
        "revenue" if settings.pricing.objective == "revenue" else "profit",
        float(level / shown.loc[shown["arm"] == Arm.LEVEL, "revenue"].sum() - 1) if level > 0 else None,
        tuple(warnings),
    )


def _table(effects: dict[str, list[ArmEffect]]) -> pd.DataFrame:
    found = []
    for measure, of_arms in effects.items():
        for arm, effect in zip((Arm.PLAN, Arm.LEVEL), of_arms, strict=False):
            shares, place = asdict(effect.lasting), {"arm": arm.value, "measure": measure}
            amounts = dict(
                zip(("amount", "amount_low", "amount_high"), map(effect.amount, shares.values()), strict=True)
            )
            found.append(place | {"term": "lasting"} | shares | amounts)
            if effect.first_week:
                found.append(place | {"term": "carry_over"} | asdict(effect.first_week))
    return pd.DataFrame(found)[TRIAL.names]


def _charged(rows: pd.DataFrame) -> dict[str, float]:
    """Only a price that another arm would set otherwise can be followed or ignored, and only a sale shows which."""
    other = rows["plan_price"].where(rows["regular"] == rows["old_price"], rows["old_price"])
    from_ours, from_other = ((rows["charged"] - price).abs() for price in (rows["regular"], other))
    rows = rows.assign(followed=turns.near(rows["charged"], rows["regular"]) & (from_ours < from_other))
    told = rows["owner"].isin(turns.REGULAR_OWNERS) & (other != rows["regular"]) & (rows["units"] > 0)
    return {str(arm): float(share) for arm, share in rows[told].groupby("arm")["followed"].mean().items() if arm}


def _warnings(
    rows: pd.DataFrame, sent: pd.DataFrame, charged: dict[str, float], weeks_in: int, *, unbalanced: bool
) -> list[str]:
    found = []
    if (unplanned := weeks_in - sent["date"].nunique()) > 0:
        found.append(f"No plan was published for {unplanned} of the trial's {weeks_in} weeks, so no turn was set.")
    if (unsold := weeks_in - rows["date"].nunique()) > 0:
        found.append(f"The sales of {unsold} of the trial's {weeks_in} weeks are missing. Add them to input/.")
    if charged and min(charged.values()) < FEW_FOLLOWED:
        found.append(
            "Many of the trial's prices were not charged. The effect is that of handing out the plan, followed or "
            "not, so it is smaller than the plan's own. Check that the prices reach the tills."
        )
    if unbalanced:
        found.append(
            "Prices that we did not set also differ between the arms, and their effect counts as the plan's. Run your "
            "own promotions and changes without regard to the turns."
        )
    return found
