"""Which orders were paid for, by their status. A status is compared in lower case, without spaces or punctuation."""

from collections.abc import Collection

from retail_assets.ingest.cells.typed import saying
from retail_assets.ingest.headers import plain
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.sales.lines import Lines
from retail_assets.settings.input import InputSettings
from retail_assets.wording import some_of

_PAID = (
    "paid completed complete processing authorized authorised captured settled succeeded success successful approved "
    "partiallypaid partiallyrefunded partialrefund shipped partiallyshipped unshipped shipping dispatched delivered "
    "intransit outfordelivery fulfilled unfulfilled partiallyfulfilled awaitingfulfillment awaitingshipment "
    "awaitingpickup pickedup collected invoiced confirmed closed done finished posted sold sale ok active "
    "abgeschlossen bezahlt versendet inbearbeitung terminee payee livree encours completado pagado procesando"
)
_VERDICTS = {
    None: _PAID,
    Reason.CANCELLED: "cancelled canceled void voided storniert annule annulee cancelado cancelada annullato",
    Reason.UNPAID: (
        "failed paymentfailed pending pendingpayment paymentpending awaitingpayment unpaid notpaid onhold holded "
        "paymentreview draft checkoutdraft autodraft trash deleted expired declined denied rejected abandoned "
        "incomplete fraud suspectedfraud quote fehlgeschlagen zahlungausstehend echouee enattente fallido pendiente"
    ),
    Reason.REFUNDED: (
        "refunded fullyrefunded refund returned chargeback chargedback erstattet ruckerstattet remboursee reembolsado"
    ),
}
_KNOWN = {status: verdict for verdict, statuses in _VERDICTS.items() for status in statuses.split()}


def not_sales(lines: Lines) -> str:
    """SQL `WHEN`s that give the reason why a row's order is no sale."""
    cells, chosen = lines.cells, lines.cells.settings.input

    def says(verdict: Reason, field: str = "status") -> str:
        return saying(cells, field, lambda text: _verdicts(chosen).get(_key(text, chosen)) is verdict)

    cancelled = [says(Reason.CANCELLED), says(Reason.CANCELLED, "event"), *["cancelled > 0"] * lines.has("cancelled")]
    refunded = says(Reason.REFUNDED)
    # A refund with a row of its own is a return, and the sale that it takes back must then stay.
    if refunded != "false" and _any(lines, f"{refunded} AND units < 0"):
        refunded = "false"
    _name_unknown(lines)
    return f"""
        WHEN {" OR ".join(cancelled)} THEN {Reason.CANCELLED.sql}
        WHEN {says(Reason.UNPAID)} THEN {Reason.UNPAID.sql}
        WHEN {refunded} THEN {Reason.REFUNDED.sql}"""


def _verdicts(chosen: InputSettings) -> dict[str, Reason | None]:
    return _KNOWN | _all(chosen.paid_statuses, None) | _all(chosen.unpaid_statuses, Reason.UNPAID)


def _all(statuses: Collection[str], verdict: Reason | None) -> dict[str, Reason | None]:
    return {_bare(status): verdict for status in statuses}


def _bare(status: str) -> str:
    """WooCommerce puts wc- before its statuses."""
    return plain(status.strip().lower().removeprefix("wc-"))


def _key(status: str, chosen: InputSettings) -> str:
    """The status, or else its first words, as in "Shipped - Delivered to Buyer"."""
    return _bare(status) if _bare(status) in _verdicts(chosen) else _bare(status.split(" - ")[0])


def _any(lines: Lines, test: str) -> bool:
    return bool(lines.cells.connection.execute(f"SELECT 1 FROM {lines.relation} WHERE {test} LIMIT 1").fetchall())


def _name_unknown(lines: Lines) -> None:
    cells, chosen = lines.cells, lines.cells.settings.input
    known = {"", *_verdicts(chosen), plain(cells.sheet.header("status"))} if lines.has("status") else set()
    unknown = saying(cells, "status", lambda text: _key(text, chosen) not in known)
    if unknown == "false":
        return
    counts = cells.connection.execute(f"""
        SELECT status, coalesce(sum(units) FILTER (isfinite(units)), 0) AS sold FROM {lines.relation} WHERE {unknown}
        GROUP BY status ORDER BY sold DESC, status""").fetchall()
    if counts:
        cells.warnings.append(
            f"{cells.sheet.label}: rows with a status that is not known are counted as sales: "
            f"{some_of(f'{status!r} ({units:,.10g} units)' for status, units in counts)}. In retail.toml under "
            "[input], list each in unpaid_statuses to set it aside, or in paid_statuses to keep it."
        )
