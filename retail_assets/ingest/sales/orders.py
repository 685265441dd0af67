"""Money that belongs to a whole order, though it stands on the order's lines."""

from retail_assets.ingest import headers
from retail_assets.ingest.sales.lines import Lines

ORDER = "PARTITION BY coalesce(order_id, 'row ' || _position)"
SPREAD = "order_discounts"
_LEAST_ORDERS, _NEARLY_ALL = 3, 0.9


def is_for_the_order(lines: Lines, field: str) -> bool:
    """Whether an amount is given once for each order: on one of its lines, or alike on lines of unlike value."""
    if not lines.has(field, "order_id"):
        return False
    cells = lines.cells
    sample = lines.sample({"order": "order_id", "amount": f"abs({field})", "value": _value(lines)}, fees=True)
    sample["given"] = sample["amount"].where(sample["amount"] > 0)
    orders = sample.groupby("order").agg(
        lines=("value", "size"),
        values=("value", "nunique"),
        given=("given", "count"),
        amounts=("given", "nunique"),
        first=("amount", "first"),
    )
    orders = orders[(orders["values"] > 1) & (orders["given"] > 0)]
    once = (orders["given"] == 1) & (orders["first"] > 0)
    alike = (orders["given"] == orders["lines"]) & (orders["amounts"] == 1)
    key = f"{field}_for"
    if len(orders) >= _LEAST_ORDERS:
        cells.formats[key] = "order" if max(once.mean(), alike.mean()) >= _NEARLY_ALL else "line"
        return cells.formats[key] == "order"
    cells.assumed[key] = cells.hints.get(key, "order" if headers.is_etsy_orders(cells.sheet.headers) else "line")
    return cells.assumed[key] == "order"


def with_discounts(lines: Lines) -> Lines:
    """Adds `_kept`: the share of a line's money that is left after its part of the order's discount."""
    field = "order_discount" if lines.has("order_discount", "order_id") else None
    if not field and not headers.is_shopify_orders(lines.cells.sheet.headers) and is_for_the_order(lines, "discount"):
        field = "discount"
    if not field:
        return lines.extended({"_kept": "1"})
    lines = lines.extended({"_off": f"abs({field})"}).changed({"discount": "0"} if field == "discount" else {})
    if _already_off(lines):
        return lines.extended({"_kept": "1"})
    lines.cells.assumed[SPREAD] = "spread"
    lines.cells.facts.append(f"{lines.cells.sheet.header(field)!r} is the order's, and is spread over its lines.")
    value = f"CASE WHEN units > 0 AND isfinite({_value(lines)}) THEN {_value(lines)} ELSE 0 END"
    own = "abs(coalesce(discount, 0))" if lines.has("discount") else "0"
    lines = by_order(
        lines,
        {
            "_all": _sum(value),
            "_goods": _sum(f"CASE WHEN NOT _fee THEN {value} END"),
            "_order_off": f"coalesce(max(_off) FILTER (isfinite(_off)) OVER ({ORDER}), 0)",
            "_lines_off": _sum(f"CASE WHEN isfinite({own}) THEN {own} END"),
        }
        | ({"_subtotal": f"max(order_subtotal) OVER ({ORDER})"} if lines.has("order_subtotal") else {}),
    )
    # The order's discount counts its lines' own, and free shipping too. A subtotal shows what came off the goods.
    off = "_order_off - _lines_off"
    if lines.has("order_subtotal"):
        off = f"CASE WHEN isfinite(_subtotal) THEN least(_order_off, _all - _subtotal) ELSE {off} END"
    lines = lines.extended({"_spread": f"greatest({off}, 0)"})
    # A code may or may not cover the fees on the order. If only one way makes it a whole percentage, that is the way.
    base = f"CASE WHEN {_whole_percent('_all')} AND NOT {_whole_percent('_goods')} THEN _all ELSE _goods END"
    return lines.extended({"_kept": f"CASE WHEN _goods > 0 THEN greatest(1 - _spread / {base}, 0) ELSE 1 END"})


def by_order(lines: Lines, values: dict[str, str]) -> Lines:
    """Adds values that are windows over `ORDER`, and keeps the rows in their order, on which line numbers rest."""
    windows = ", ".join(f"{value} AS {name}" for name, value in values.items())
    numbered = f"(SELECT *, row_number() OVER () AS _position FROM {lines.relation})"
    return Lines(lines.cells, f"(SELECT * EXCLUDE (_position), {windows} FROM {numbered} ORDER BY _position)")


def _value(lines: Lines) -> str:
    return next(iter(lines.amounts().values()))


def _sum(value: str) -> str:
    """In decimals, whose sum does not depend on the order of the rows."""
    return f"coalesce(sum(TRY_CAST({value} AS DECIMAL(18, 6))) OVER ({ORDER}), 0)::DOUBLE"


def _whole_percent(base: str) -> str:
    return f"abs(round(_spread / {base}, 2) * {base} - _spread) < 0.011"


def _already_off(lines: Lines) -> bool:
    """Some platforms lower the lines themselves, which shows as lower prices in just the discounted orders."""
    if headers.is_shopify_orders(lines.cells.sheet.headers):
        return False
    sample = lines.sample({"order": "order_id", "off": "_off", "each": f"{_value(lines)} / units"})
    discounted = sample.groupby("order")["off"].transform("max") > 0
    usual = sample[~discounted].groupby("sku")["each"].median()
    paid = sample[discounted]
    return bool((paid["each"] / usual.reindex(paid["sku"]).to_numpy()).median() < 0.98)
