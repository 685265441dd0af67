"""What the demo retailer sells. Brands and products are invented."""

from datetime import date

import numpy as np
import pandas as pd

GIFTS = "Gift boxes"
OWN_BRAND = "Corner Pantry"

# Each line is brand, product, size in grams or millilitres, and usual price.
Line = tuple[str, str, int | None, float]

EVERYDAY: dict[str, list[Line]] = {
    "Coffee": [
        ("Tamberly", "House Blend Ground", 250, 5.49),
        ("Tamberly", "House Blend Ground", 500, 9.79),
        ("Tamberly", "Espresso Beans", 500, 10.49),
        ("Tamberly", "Decaf Ground", 250, 5.99),
        ("Old Quay", "Colombia Beans", 250, 7.49),
        ("Old Quay", "Ethiopia Beans", 250, 7.99),
        ("Old Quay", "Dark Roast Ground", 250, 6.79),
        ("Old Quay", "Filter Roast Ground", 500, 11.99),
        (OWN_BRAND, "Everyday Ground", 250, 3.49),
        (OWN_BRAND, "Everyday Ground", 500, 5.99),
        (OWN_BRAND, "Instant Coffee", 200, 4.29),
        (OWN_BRAND, "Espresso Beans", 500, 6.99),
    ],
    "Cereal": [
        ("Brindlemere", "Corn Flakes", 500, 3.49),
        ("Brindlemere", "Corn Flakes", 750, 4.69),
        ("Brindlemere", "Honey Hoops", 375, 3.79),
        ("Brindlemere", "Cocoa Puffed Rice", 375, 3.99),
        ("Oat & Acre", "Almond Granola", 450, 5.29),
        ("Oat & Acre", "Berry Granola", 450, 5.49),
        ("Oat & Acre", "Bircher Muesli", 600, 4.99),
        ("Oat & Acre", "Jumbo Oats", 750, 3.99),
        (OWN_BRAND, "Corn Flakes", 500, 2.19),
        (OWN_BRAND, "Porridge Oats", 750, 2.29),
        (OWN_BRAND, "Fruit Muesli", 600, 3.19),
        (OWN_BRAND, "Bran Flakes", 500, 2.49),
    ],
    "Juice": [
        ("Solvara", "Orange Smooth", 1000, 3.79),
        ("Solvara", "Orange Smooth", 1500, 5.19),
        ("Solvara", "Orange with Pulp", 1000, 3.79),
        ("Solvara", "Pink Grapefruit", 1000, 3.99),
        ("Pippin Lane", "Cloudy Apple", 750, 3.49),
        ("Pippin Lane", "Apple & Elderflower", 750, 3.69),
        ("Pippin Lane", "Pressed Pear", 750, 3.89),
        ("Pippin Lane", "Rhubarb Lemonade", 750, 3.29),
        (OWN_BRAND, "Orange Juice", 1000, 2.29),
        (OWN_BRAND, "Apple Juice", 1000, 2.19),
        (OWN_BRAND, "Tropical Juice", 1000, 2.49),
    ],
    "Snacks": [
        ("Cracklewick", "Sea Salt Chips", 150, 2.79),
        ("Cracklewick", "Smoked Paprika Chips", 150, 2.79),
        ("Cracklewick", "Cheddar & Onion Chips", 150, 2.89),
        ("Cracklewick", "Tortilla Triangles", 200, 2.99),
        ("Nutterby's", "Roasted Cashews", 200, 4.99),
        ("Nutterby's", "Smoked Almonds", 200, 4.69),
        ("Nutterby's", "Trail Mix", 250, 4.29),
        ("Nutterby's", "Pistachios", 200, 5.79),
        (OWN_BRAND, "Salted Chips", 175, 1.89),
        (OWN_BRAND, "Salted Peanuts", 300, 2.29),
        (OWN_BRAND, "Pretzels", 250, 1.99),
        (OWN_BRAND, "Popcorn", 100, 1.79),
    ],
}
SHELVED = ("Coffee", "Cereal", "Juice")
# The share of the year at which each sells best.
PEAKS = {"Coffee": 0.02, "Cereal": 0.15, "Juice": 0.55, "Snacks": 0.92, GIFTS: 0.93}
# Width, depth and height in centimetres of a pack of 500 grams or millilitres.
PACKS = {"Coffee": (11.0, 7.5, 20.0), "Cereal": (19.0, 6.5, 27.0), "Juice": (6.5, 6.0, 19.0)}

GIFT_BOXES: list[Line] = [
    ("Larkhollow", "Coffee Lover's Box", None, 29.99),
    ("Larkhollow", "Breakfast Hamper", None, 39.99),
    ("Larkhollow", "Chocolate Selection", None, 19.99),
    (OWN_BRAND, "Tea & Biscuit Tin", None, 14.99),
    (OWN_BRAND, "Jam Trio", None, 17.99),
]
COLD_WEATHER: list[Line] = [
    ("Fellmoor", "Wool Throw", None, 49.99),
    ("Fellmoor", "Knitted Scarf", None, 24.99),
    ("Fellmoor", "Lined Gloves", None, 19.99),
    ("Fellmoor", "Felt Slippers", None, 29.99),
    ("Emberly", "Vacuum Flask", None, 22.99),
    ("Emberly", "Cedar Candle", None, 14.99),
    ("Emberly", "Hot Water Bottle", None, 16.99),
    ("Emberly", "Storm Lantern", None, 34.99),
]
WARM_WEATHER: list[Line] = [
    ("Fellmoor", "Picnic Blanket", None, 34.99),
    ("Fellmoor", "Straw Hat", None, 24.99),
    ("Fellmoor", "Beach Towel", None, 19.99),
    ("Fellmoor", "Folding Chair", None, 49.99),
    ("Emberly", "Cool Bag", None, 22.99),
    ("Emberly", "Citronella Candle", None, 14.99),
    ("Emberly", "Water Bottle", None, 16.99),
    ("Emberly", "Table Grill", None, 39.99),
]


def seasonal_range(week: date) -> tuple[str, list[Line]]:
    """The range that is past its peak in this week."""
    return ("Summer outdoors", WARM_WEATHER) if 5 <= week.month <= 10 else ("Winter warmers", COLD_WEATHER)


def demo_products(week: date, rng: np.random.Generator) -> pd.DataFrame:
    """The demo shop's products, one row each."""
    seasonal, seasonal_lines = seasonal_range(week)
    ranges = EVERYDAY | {GIFTS: GIFT_BOXES, seasonal: seasonal_lines}
    products = pd.DataFrame(
        _product(f"{group + 1}{number + 1:03}", category, line) | {"season": group}
        for group, (category, lines) in enumerate(ranges.items())
        for number, line in enumerate(lines)
    )
    everyday, count = products["category"].isin(EVERYDAY), len(products)
    return products.assign(
        units=np.where(everyday, 70 / np.sqrt(products["price"]), 9.0) * rng.lognormal(0, 0.4, count),
        elasticity=np.where(everyday, rng.uniform(-3.8, -2.6, count), rng.uniform(-2.6, -1.8, count)),
    )


def _product(sku: str, category: str, line: Line) -> dict[str, object]:
    brand, product, size, price = line
    label = "" if size is None else f" {size} {'ml' if category == 'Juice' else 'g'}"
    row = {"sku": sku, "name": f"{brand} {product}{label}", "category": category, "brand": brand, "price": price}
    if size is None:
        return row | {"case_pack": 6}
    sides = np.round(np.array(PACKS.get(category, [np.nan] * 3)) * (size / 500) ** (1 / 3), 1)
    pack = dict(zip(("width", "depth", "height"), sides, strict=True))
    return row | {"size": size, "case_pack": 6, "weight": round(size * 1.06 / 1000, 2)} | pack
