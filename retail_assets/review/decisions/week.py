"""One week under review. Every change is made under a lock, on what is then on disk, and is written before it shows."""

import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from retail_assets import catalogue, gate
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.plans import PLANS, PRICING
from retail_assets.project import Project
from retail_assets.report import approved
from retail_assets.report.csv_files import write_csv
from retail_assets.report.prices import COLUMNS, KEY, SAME_PRICE
from retail_assets.report.trial_prices import require_honoured
from retail_assets.report.week import PlannedWeek
from retail_assets.review.decisions import record as records
from retail_assets.review.decisions.appraisal import CurveGains, slips, typed_prices
from retail_assets.review.decisions.doubts import doubts, is_small
from retail_assets.review.decisions.prices import OVERRULED, PLANNED, as_proposed, decided, on_shelf, restated
from retail_assets.review.decisions.record import Action
from retail_assets.review.listings import find
from retail_assets.review.published import published_summary, require_current
from retail_assets.warehouse import Output, Store, notes
from retail_assets.warehouse.files import remove, replacing_folder, signature
from retail_assets.warehouse.notes import Note
from retail_assets.warehouse.tables.approval import APPROVED_FORECAST, APPROVED_PRICES, DECISIONS
from retail_assets.warehouse.tables.inputs import COMPETITORS
from retail_assets.warehouse.tables.notes import ASSET_NOTES
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.warehouse.tables.review import OUTCOME

if TYPE_CHECKING:
    from retail_assets.pricing.overruled import RuleCheck

AUTOMATIC = "auto_approve"


class OutdatedError(InputError):
    """A decision was made on a view of the week that another tab or a run has since changed."""


class UnconfirmedError(InputError):
    """Typed prices look like slips, and need to be confirmed."""


class Proposal:
    """A week's approved run, else its newest, and what is worked out from it once. `rows` are as they were proposed."""

    def __init__(self, project: Project, week: date, record: pd.DataFrame) -> None:
        self.project, self.week, self.stamp = project, week, self.stamp_of(project, week)
        if approved.approval(project.store, week):
            frozen = project.store.read(APPROVED_PRICES, week)
            self.rows = frozen[COLUMNS].assign(
                expected_units=frozen["planned_units"], **{name: frozen[f"planned_{name}"] for name in PLANNED}
            )
            self.shelf_price, self.doubt = frozen["shelf_price"], frozen["doubt"]
        else:
            self.rows = as_proposed(project.store, week, record)
            self.shelf_price = on_shelf(self.rows, project.store, week)
            self.doubt = doubts(self.rows, project.store, week)
        self.summary = published_summary(project, week)

    @staticmethod
    def stamp_of(project: Project, week: date) -> str:
        """Changes with every run that publishes the week, with its approval, and with the settings."""
        files = (project.store.path(PLAN_REPORT, week), _approval_note(project.store, week), project.settings_file)
        return signature(path for path in files if path.exists())

    @property
    def is_newer_than_approval(self) -> bool:
        """Whether an approved week has been published again since."""
        published, note = self.project.store.path(PLAN_REPORT, self.week), _approval_note(self.project.store, self.week)
        return published.stat().st_mtime_ns > note.stat().st_mtime_ns

    @cached_property
    def stake(self) -> pd.Series:
        """The money that each row moves: its change of price times its expected units."""
        return (self.rows["price"] - self.shelf_price).abs() * self.rows["expected_units"]

    @cached_property
    def by_attention(self) -> np.ndarray:
        """The rows' positions: doubts first, then the plans' moves by their stake, then the merchant's own."""
        own = self.rows["owner"].isin([Owner.OVERRIDE, Owner.PROMOTION, Owner.CONTROL])
        return np.lexsort((-self.stake.fillna(0), own, self.doubt == ""))

    @cached_property
    def paid(self) -> pd.DataFrame:
        return gate.paid_ranges(self.project.store, self.week)

    @cached_property
    def gains(self) -> CurveGains:
        return CurveGains(self.rows, self.project.store, self.week, self.project.settings.pricing)

    @cached_property
    def rules(self) -> "RuleCheck":
        from retail_assets.pricing.overruled import RuleCheck

        store, settings = self.project.store, self.project.settings
        listed = catalogue.load(store, self.week, settings)
        planned = store.read(PRICE_PLAN, self.week) if notes.read(store, PRICE_PLAN.name, self.week) else None
        rows = find(self.rows, listed.listings)
        return RuleCheck(listed, settings.pricing, store.read(COMPETITORS), self.rows, rows, planned)

    def gain_of(self, rows: pd.DataFrame) -> float:
        """The gain of the regular prices among these decided rows. With none overruled, it is the plan's claim."""
        rest, shares = self._unexplained_gain
        intact = (rows["price"] - self.rows["price"]).abs() <= SAME_PRICE
        return float(rows["gain"][self.rows["owner"] == Owner.PRICING].sum() + rest * shares[intact].sum())

    @cached_property
    def _unexplained_gain(self) -> tuple[float, pd.Series]:
        """How far the price plan's claim is from the sum of its rows, and each published move's share in that."""
        published = self.project.store.read(PLAN_REPORT, self.week).reindex(columns=[*KEY, "owner", "gain"])
        published = published[published["owner"] == Owner.PRICING]
        claim = self.summary.get(PRICING.name, {}).get("gain_amount") or 0.0
        weights = self.rows["gain"].abs().where(find(published, self.rows) >= 0, 0).fillna(0)
        return claim - float(published["gain"].sum()), weights / (weights.sum() or 1)


class WeekInReview:
    """A published week with its `record` of decisions and the `rows` that follow. Not for two threads at once."""

    record: pd.DataFrame
    approval: Note | None

    def __init__(self, project: Project, week: date) -> None:
        self.project, self.week = project, week
        with self._lock():
            self._read_record()
            records.mend(project, week, self.record)
            self.proposal = Proposal(project, week, self.record)
        self._lay_over()

    def refresh(self) -> None:
        """Catches up with any run, change of settings or decision that another process has made."""
        outdated = self._record_stamp != self._stamp_of_record()
        if outdated:
            self._read_record()
        if self.proposal.stamp != Proposal.stamp_of(self.project, self.week):
            self.project, outdated = Project(self.project.root), True
            self.proposal = Proposal(self.project, self.week, self.record)
        if outdated:
            self._lay_over()

    @property
    def version(self) -> str:
        """Changes whenever a price of the week may have."""
        return f"{self.proposal.stamp}-{records.last_number(self.record)}"

    @property
    def gain(self) -> float:
        """What the regular prices should add as they now stand. Rows that cannot be valued add nothing."""
        return self.approval.figures["gain_amount"] if self.approval else self.proposal.gain_of(self.rows)

    @property
    def planned_gain(self) -> float:
        """What they should add as they were proposed."""
        return self.approval.figures["planned_gain"] if self.approval else self.proposal.gain_of(self.proposal.rows)

    @property
    def small(self) -> pd.Series:
        """Whether each row needs no one's approval. A trial's return to the old price needs none."""
        most = self.project.settings.review.auto_approve
        small = is_small(self.rows["price"], self.proposal.shelf_price, self.proposal.doubt, most)
        return small | (self.rows["owner"] == Owner.CONTROL)

    @contextmanager
    def changing(self, version: str | None = None) -> Iterator[None]:
        """Holds the week's decisions still. With a `version`, refuses if the week is no longer at that one."""
        with self._lock():
            self.refresh()
            if version not in (None, self.version):
                raise OutdatedError("A run or another tab has changed this week. Look at it again, and then decide.")
            yield

    def decide(
        self, action: Action, at: np.ndarray, reason: str = "", who: str = "", typed: str = "", confirmed: bool = False
    ) -> int:
        """Decides on the rows at these positions, and returns on how many. Call it within `changing`.

        `typed` is the price to set, and `confirmed` says that it is meant however odd it looks.
        """
        self._require_open()
        proposal = self.proposal
        at = at[(proposal.rows["owner"].iloc[at] != Owner.CONTROL).to_numpy()]
        if not len(at):
            raise InputError("There is nothing to decide here. A control store keeps its price, so choose other rows.")
        rows, today = proposal.rows.iloc[at], proposal.shelf_price.iloc[at]
        price, gain = rows["price"], rows["gain"]
        if action is Action.SET:
            price = typed_prices(typed, today)
            if not confirmed and (odd := slips(rows, price, proposal.paid)):
                raise UnconfirmedError("\n".join(odd))
            gain = gain.where(price == rows["price"], proposal.gains.at(at, price.to_numpy()))
        elif action is Action.REJECT:
            price, gain = today, gain * 0
        elif action is Action.CLEAR:
            price = gain = price * np.nan
        made = rows[KEY].assign(price=price, gain=gain, shelf_price=today).join(rows[PLANNED].add_prefix("planned_"))
        self._commit(records.extended(self.record, action, reason, who, made), at)
        return len(at)

    def undo(self, number: int, reason: str = "", who: str = "") -> None:
        """Takes back one decision, or withdraws the approval. Call it within `changing`."""
        made = self.record[self.record["number"] == number]
        if made.empty or made["action"].iloc[0] == Action.UNDO or (self.record["undoes"] == number).any():
            raise OutdatedError(f"Decision {number} does not stand, so it cannot be undone. Look at the record again.")
        if self.approval and number == self.approval.figures["number"]:
            self._withdraw()
        else:
            self._require_open()
        touched = np.flatnonzero(self.proposal.rows["sku"].isin(made["sku"].unique()))
        self._commit(records.extended(self.record, Action.UNDO, reason, who, undoes=number), touched)
        self.refresh()

    def approve(self, reason: str = "", who: str = "") -> None:
        """Freezes the week as it stands. Call it within `changing`, and under the week's own lock, taken first."""
        self._require_open()
        require_honoured(self.project.store, self.week)
        store, folder = self.project.store, self.project.plans / str(self.week)
        require_current(self.project, self.week)
        planned, rows = PlannedWeek(self.project, self.week, PLANS), restated(self.rows, self.proposal.rows)
        forecast = approved.forecast_at(rows, planned.catalogue, store)
        record = records.extended(self.record, Action.APPROVE, reason, who)
        with replacing_folder(folder / approved.FOLDER) as draft:
            write_csv(
                rows[[*COLUMNS, "binding_rule", "decision"]], draft / "prices.csv", self.project.settings.for_excel
            )
            for name in (name for plan in PLANS for name in plan.files if (folder / name).exists()):
                shutil.copyfile(folder / name, draft / name)
        self._commit(record, np.array([], dtype=int))
        figures: dict[str, Any] = {"number": records.last_number(record), "time": record["time"].iloc[-1]}
        figures |= {"who": who, "gain_amount": self.gain, "planned_gain": self.planned_gain}
        figures["digests"] = approved.digests(planned)
        frozen = rows.join(self.proposal.rows[PLANNED].add_prefix("planned_"))
        frozen = frozen.assign(
            planned_units=self.rows["expected_units"], shelf_price=self.proposal.shelf_price, doubt=self.proposal.doubt
        )
        tables = {APPROVED_PRICES: frozen, APPROVED_FORECAST: forecast}
        notes.save(store, APPROVED_PRICES.name, self.week, Output(tables, figures=figures))
        self._judge_again()
        self.refresh()

    def _withdraw(self) -> None:
        store = self.project.store
        folder = self.project.plans / str(self.week) / approved.FOLDER
        names = ("prices.csv", *(name for plan in PLANS for name in plan.files))
        remove([_approval_note(store, self.week), *(folder / name for name in names)])
        for table in (APPROVED_PRICES, APPROVED_FORECAST):
            store.path(table, self.week).unlink(missing_ok=True)
        self._judge_again()
        self.approval = None

    def _judge_again(self) -> None:
        """An outcome that judged other prices counts as not done, so the next run makes it anew."""
        self.project.store.path(ASSET_NOTES, f"{self.week}.{OUTCOME.name}").unlink(missing_ok=True)

    def _require_open(self) -> None:
        if self.approval:
            raise OutdatedError("This week has been approved, and is frozen. Withdraw the approval to change it.")

    def _commit(self, record: pd.DataFrame, touched: np.ndarray) -> None:
        standing = records.standing(record)
        at = find(standing, self.proposal.rows)
        rows = decided(self.proposal.rows, standing, at)
        overruled = rows["decision"].isin(OVERRULED).to_numpy()
        if overruled.any():
            broken = self.proposal.rules.broken(rows["price"].to_numpy(), touched)
            broken = broken[overruled[broken.index]]
            record.loc[standing.index[at[broken.index]], "broken"] = broken.to_numpy()
            record.loc[record.index[-1], "broken_totals"] = "; ".join(
                self.proposal.rules.totals(rows["price"].to_numpy())
            )
        records.save(self.project, self.week, record, standing)
        self.record, self._record_stamp = record, self._stamp_of_record()
        self.rows, self.decision_row = rows, np.append(standing.index, -1)[at]

    def _lay_over(self) -> None:
        standing = records.standing(self.record)
        at = find(standing, self.proposal.rows)
        self.rows = decided(self.proposal.rows, standing, at)
        self.decision_row = np.append(standing.index, -1)[at]

    def _read_record(self) -> None:
        self._record_stamp = self._stamp_of_record()
        self.record = records.read(self.project.store, self.week)
        self.approval = approved.approval(self.project.store, self.week)

    def _stamp_of_record(self) -> str:
        store = self.project.store
        files = (store.path(DECISIONS, self.week), _approval_note(store, self.week))
        return signature(path for path in files if path.exists())

    def _lock(self) -> AbstractContextManager[None]:
        return self.project.lock(f"the decisions of {self.week}")


def _approval_note(store: Store, week: date) -> Path:
    return store.path(ASSET_NOTES, f"{week}.{APPROVED_PRICES.name}")


def approve_if_small(project: Project, week: date) -> None:
    """Approves a week whose moves are all within `auto_approve`, unless a person has begun to review it.

    The caller holds the week's own lock.
    """
    review = WeekInReview(project, week)
    with review.changing():
        summary = review.proposal.summary
        doubted = summary.get("alarm") or any(summary.get(plan.name, {}).get("out_of_date") for plan in PLANS)
        if doubted or len(review.record) or review.rows.empty or not review.small.all():
            return
        review.approve(f"Every move is within {project.settings.review.auto_approve:.1%}.", AUTOMATIC)
