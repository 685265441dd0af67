"""Invents a shop's orders, and writes them as each platform exports them. Money is in cents until it is written."""

import random
from dataclasses import dataclass
from datetime import date

from tests.ingest.shop import csv, day

WEEKS = 6


@dataclass(frozen=True)
class Line:
    sku: str
    units: int
    price: int
    off: int
    tax: int
    struck_out: int

    @property
    def paid(self):
        return self.units * self.price - self.off


@dataclass(frozen=True)
class Order:
    number: int
    date: date
    lines: list[Line]
    refunded: bool


@dataclass(frozen=True)
class Invented:
    prices: dict[str, int]
    orders: list[Order]
    included: bool

    def net(self, line):
        return line.paid - self.included * line.tax

    def kept(self):
        return [line for order in self.orders if not order.refunded for line in order.lines]


def invent(seed, rate, included, codes, compare_at, refunds):
    draw = random.Random(seed)
    prices = {f"P{n}": draw.randint(3, 80) * 100 - draw.choice([0, 1, 1, 5, 50]) for n in range(draw.randint(3, 6))}
    struck_out = {sku: price * 3 * (compare_at and draw.random() < 0.6) for sku, price in prices.items()}
    sale_week, orders = draw.randrange(1, WEEKS), []
    for number in range(WEEKS * 7 * 3):
        share = 0.3 if number // 21 == sale_week else 0.1 * (draw.random() < 0.3)
        lines = []
        for sku in draw.sample(sorted(prices), draw.randint(1, 3)):
            units = draw.choice([1, 1, 2, 3, 5])
            off = round(units * prices[sku] * share * codes)
            tax = round((units * prices[sku] - off) * rate / (1 + rate * included))
            lines.append(Line(sku, units, prices[sku], off, tax, struck_out[sku]))
        # An order that is refunded on its day repeats the one before it, so that the week has sales to net against.
        orders.append(Order(2 * number, day(number // 3), lines, False))
        if refunds and draw.random() < 0.1 and not any(line.off for line in lines):
            orders.append(Order(2 * number + 1, day(number // 3), lines, True))
    return Invented(prices, orders, included)


def money(cents):
    return f"{cents / 100:.2f}"


def _signed_lines(shop):
    """A refund as a row of its own."""
    return [(o, line, sign) for o in shop.orders for sign in (1, -1)[: 1 + o.refunded] for line in o.lines]


def shopify_orders(shop):
    header = (
        "Name,Financial Status,Subtotal,Shipping,Taxes,Total,Discount Amount,Created at,Lineitem quantity,"
        "Lineitem name,Lineitem price,Lineitem compare at price,Lineitem sku,Location,Lineitem discount"
    )
    rows = []
    for order in shop.orders:
        paid, tax, off = (sum(getattr(line, name) for line in order.lines) for name in ("paid", "tax", "off"))
        total = paid + 495 + tax * (not shop.included)
        own = ["refunded" if order.refunded else "paid", *map(money, (paid, 495, tax, total, off))]
        for line in order.lines:
            item = [line.units, f"Item {line.sku}", money(line.price), money(line.struck_out), line.sku]
            rows.append(
                [f"#{order.number}", *own, f"{order.date} 10:00:00 -0500", *item, "AB"[order.number % 4 // 2], 0]
            )
            own = [""] * len(own)
    return csv(header, rows)


def shopify_report(shop):
    header = "Day,Product variant SKU,Net items sold,Gross sales,Discounts,Net sales,Taxes,Total sales"
    rows = []
    for order, line, sign in _signed_lines(shop):
        net = shop.net(line)
        off = round(line.off * net / line.paid)
        amounts = (net + off, -off, net, line.tax, net + line.tax)
        rows.append([order.date, line.sku, sign * line.units, *(money(sign * cents) for cents in amounts)])
    return csv(header, rows)


def square(shop):
    header = "Date,Time,Item,Qty,Price Point Name,SKU,Gross Sales,Discounts,Net Sales,Tax,Transaction ID,Event Type"
    rows = []
    for order, line, sign in _signed_lines(shop):
        amounts = [money(sign * cents) for cents in (line.units * line.price, -line.off, shop.net(line), line.tax)]
        event = "Payment" if sign > 0 else "Refund"
        item = [f"Item {line.sku}", sign * line.units, "Regular", line.sku]
        rows.append([order.date, "10:00:00", *item, *amounts, f"T{order.number}", event])
    return csv(header, rows)


def amazon(shop):
    header = (
        "amazon-order-id,purchase-date,order-status,sku,quantity,currency,item-price,item-tax,item-promotion-discount"
    )
    rows = [
        [
            *(f"111-{order.number}", f"{order.date}T10:00:00-05:00", "Cancelled" if order.refunded else "Shipped"),
            *(line.sku, line.units, "GBP" if shop.included else "USD"),
            *map(money, (line.units * line.price, line.tax, line.off)),
        ]
        for order in shop.orders
        for line in order.lines
    ]
    return csv(header, rows)


def woocommerce(shop):
    header = "Order Number,Order Status,Order Date,Cart Discount Amount,SKU,Quantity,Line Total,Line Tax"
    rows = [
        [
            *(order.number, "wc-refunded" if order.refunded else "wc-completed", f"{order.date} 10:00"),
            *(money(sum(each.off for each in order.lines)), line.sku, line.units),
            *map(money, (shop.net(line), line.tax)),
        ]
        for order in shop.orders
        for line in order.lines
    ]
    return csv(header, rows)


def etsy(shop):
    header = "Sale Date,Item Name,Quantity,Price,Discount Amount,Item Total,Listing ID,Order ID,SKU"
    rows = [
        [
            *(f"{order.date:%m/%d/%y}", line.sku, line.units, money(line.price)),
            *(money(sum(each.off for each in order.lines) * (place == 0)), money(line.units * line.price)),
            *(800, order.number, ""),
        ]
        for order in shop.orders
        if not order.refunded
        for place, line in enumerate(order.lines)
    ]
    return csv(header, rows)
