"""The week's prices as the page lists them: filtered, sorted, and one screenful at a time."""

import json
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.report.prices import KEY, OUR_DEAL, SAME_PRICE
from retail_assets.review.decisions.prices import OVERRULED
from retail_assets.review.decisions.week import OutdatedError, WeekInReview
from retail_assets.review.listings import keys
from retail_assets.web.forms import ListForm

PAGE_ROWS = 50


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A frame's rows for JSON, with None for what is missing."""
    return json.loads(frame.to_json(orient="records", date_format="iso", double_precision=10))


def containing(frame: pd.DataFrame, search: str) -> np.ndarray:
    """Whether each row has every word of `search` in one of its cells of text."""
    found = np.ones(len(frame), dtype=bool)
    for word in search.split():
        hits = [cells.str.contains(word, case=False, regex=False, na=False) for _, cells in frame.items()]
        found &= np.any(hits, axis=0)
    return found


def in_order(frame: pd.DataFrame, form: ListForm) -> pd.DataFrame:
    """The rows sorted by the form's column. Empty cells come last either way."""
    if form.sort not in frame:
        raise InputError(f"There is no column {form.sort} to sort by. Reload the page.")
    return frame.sort_values(
        form.sort,
        ascending=not form.descending,
        kind="stable",
        key=lambda cells: cells.str.lower() if cells.dtype == "str" else cells,
    )


class PriceList:
    """One version of a week's prices. `rows` has the columns that the page shows, and `views` a mask for each view."""

    def __init__(self, review: WeekInReview) -> None:
        proposal, now = review.proposal, review.rows
        planned, today = proposal.rows, proposal.shelf_price
        made = review.record[["number", "broken"]].reindex(review.decision_row).set_axis(now.index)
        automatic = review.small & (review.project.settings.review.auto_approve is not None)
        proposes = ((planned["price"] - today).abs() > SAME_PRICE) & (planned["owner"] != Owner.CONTROL)
        decided, doubted = now["decision"] != "", proposal.doubt != ""
        moves = (now["price"] - today).abs() > SAME_PRICE
        ours = proposes & (~planned["owner"].isin([Owner.OVERRIDE, Owner.PROMOTION]) | (planned["reason"] == OUR_DEAL))
        self.version = review.version
        self.rows = now[[*KEY, "name", "category", "price", "decision"]].assign(
            owner=planned["owner"],
            now=today,
            planned=planned["price"],
            change=(now["price"] / today - 1).where(moves),
            gain=now["gain"].where(moves),
            stake=proposal.stake.where(proposes),
            doubt=proposal.doubt,
            broken=made["broken"].where(now["decision"].isin(OVERRULED), "").fillna(""),
            number=made["number"].fillna(0).astype(int),
            automatic=automatic & proposes & ~decided,
        )
        self.views = {
            "changes": proposes | moves | decided | doubted,
            "undecided": ours & ~decided & ~automatic,
            "doubts": doubted,
            "decided": decided,
            "broken": self.rows["broken"] != "",
            "all": pd.Series(True, index=now.index),
        }
        # By what was proposed, so that a row keeps its place when it is decided.
        self._by_attention = proposal.by_attention

    def matching(self, form: ListForm) -> np.ndarray:
        """The positions of the rows that the form lets through: doubts first, then the most money at stake."""
        rows = self.rows
        wanted = self.views[form.show].to_numpy() & containing(rows[[*KEY, "name", "category"]], form.search)
        for name in ("category", "owner"):
            if value := getattr(form, name):
                wanted &= (rows[name] == value).to_numpy()
        if form.store:
            wanted &= rows["store"].isin([form.store, ""]).to_numpy()
        return self._by_attention[wanted[self._by_attention]]

    def page(self, form: ListForm) -> dict[str, Any]:
        """One screenful of rows, and how many there are."""
        at = self.matching(form)
        if form.sort:
            at = in_order(self.rows.filter([form.sort]).iloc[at], form).index.to_numpy()
        start = min(form.start, max(len(at) - 1, 0) // PAGE_ROWS * PAGE_ROWS)
        return {"total": len(at), "start": start, "rows": records(self.rows.iloc[at[start : start + PAGE_ROWS]])}

    def as_seen(self, seen: list[tuple[str, str, float, int]]) -> np.ndarray:
        """The positions of these rows. Each must still have the price and the decision that the page showed."""
        wanted = pd.DataFrame(seen, columns=[*KEY, "seen", "seen_number"]).drop_duplicates(KEY)
        named = self.rows.loc[self.rows["sku"].isin(wanted["sku"]), KEY]
        at = np.append(named.index, -1)[pc.index_in(keys(wanted), value_set=keys(named)).fill_null(-1).to_numpy()]
        price, number = (self.rows[name].to_numpy()[at] for name in ("price", "number"))
        same = (at >= 0) & ((price - wanted["seen"]).abs() <= SAME_PRICE) & (number == wanted["seen_number"])
        if not same.all():
            raise OutdatedError(
                f"A run or another tab has changed {wanted.loc[~same, 'sku'].iloc[0]}, so this decision was not taken. "
                "The list is now up to date: look again, and then decide."
            )
        return at
