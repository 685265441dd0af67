"""The week's clusters from the stored sales, of which a week between regroupings reads only the young products'."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

from retail_assets import ingest, progress
from retail_assets.errors import InputError
from retail_assets.ingest.as_known import ROWS_AT_ONCE
from retail_assets.seasonality.planning.panel import ProductPanel, WeeklyRows, joined
from retail_assets.seasonality.planning.regrouping import UNHURRIED, Regrouping, regroup
from retail_assets.seasonality.planning.week import SHORT_HISTORY, SeasonWindow, output, windows
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.solving import Deadline
from retail_assets.solving.workers import one_blas_thread, stream
from retail_assets.warehouse import Output, Store
from retail_assets.warehouse.cache import ContentCache

# As the other steps cut it, so that the history is cut once for them all.
ROWS_PER_PART = ROWS_AT_ONCE
UNREAD = ("revenue", "cost", "list_price", "lines", "filled", "category", "name")


def plan_stored(store: Store, week: date, settings: SeasonalitySettings, code: str | None = None) -> Output:
    """The week's clusters, from the sales in the warehouse. Given a version of the `code`, regroupings are kept."""
    progress.report("grouping products by their seasons")
    weeks = max(52 * settings.years, SHORT_HISTORY) + settings.regroup_weeks
    known = [day for day in ingest.sales_weeks(store) if week - timedelta(weeks=weeks) <= day < week]
    # With no such week, reading the history says what is missing.
    then, now = windows(min(known, default=week - timedelta(weeks=1)), week, settings)
    cache = ContentCache(store.root / ".cache" / "seasons", code + settings.model_dump_json()) if code else None
    # The matrices are small, and on a busy machine BLAS threads wait for each other far longer than they work.
    with one_blas_thread():
        regrouping = _kept(cache, _stored_key(store, then))
        if regrouping is None:
            then = then if _has_history(store, then) else now
            # No other step reads the history as it was known in an earlier week.
            regrouping = _regrouped(store, then, settings, cache, UNREAD if then.week < week else ())
        categories = ingest.history_sizes(store, week, now.weeks).set_index("sku")["category"]
        young = categories.index.difference(regrouping.skus).tolist()
        return output(regrouping, then.week, _panel(store, now, young) if young else None, categories)


def _regrouped(
    store: Store, then: SeasonWindow, settings: SeasonalitySettings, cache: ContentCache | None, without: Sequence[str]
) -> Regrouping:
    """Kept under the files that its weeks came from, and under their sales: a longer export may replace those files."""
    stored, panel = _stored_key(store, then), _panel(store, then, without=without)
    read = [panel.skus, panel.units, panel.usual, panel.days, list(panel.drivers), *panel.drivers.values()]
    deadline = Deadline(settings.time_limit)
    regrouping = _kept(cache, read) or regroup(panel, settings, deadline)
    if cache and deadline.elapsed < UNHURRIED * settings.time_limit:
        cache.keep(read, regrouping.arrays())
        # Another run may have read new sales meanwhile.
        if stored and stored == _stored_key(store, then):
            cache.keep(stored, regrouping.arrays())
    return regrouping


def _stored_key(store: Store, then: SeasonWindow) -> list[object]:
    digest = ingest.history_digest(store, then.week)
    return [then, digest] if digest else []


def _kept(cache: ContentCache | None, key: Sequence[object]) -> Regrouping | None:
    arrays = cache.find(key) if cache and key else None
    return Regrouping.of(arrays) if arrays else None


def _has_history(store: Store, window: SeasonWindow) -> bool:
    """The first weeks may have been cut short, or have had no prices."""
    with suppress(InputError):
        return not ingest.history_sizes(store, window.week, window.weeks).empty
    return False


def _panel(
    store: Store, window: SeasonWindow, skus: Sequence[str] | None = None, without: Sequence[str] = ()
) -> ProductPanel:
    parts = ingest.history_parts(
        store, window.week, window.weeks, ROWS_PER_PART, skus=skus, without=without, by_series=True
    )
    return joined(stream(lambda sales: WeeklyRows(sales, window.week).panel(window.weeks), parts))
