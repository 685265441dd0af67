"""The demand model, its accuracy, and the forecast."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, SKU, STORE

_DATE = Column("date", "date", "The first day of the week that is forecast")
_LOW = Column("low", "number", "The lower end of the 80% interval")
_HIGH = Column("high", "number", "The upper end of the 80% interval")

DEMAND_MODEL = Table(
    "demand_model",
    "One row per category: what the model was fitted on, and how well it forecast weeks that it had not seen.",
    (
        CATEGORY,
        Column("model", "text", "The kind of model: structured, additive or loglinear"),
        Column("products", "integer", "Products in the history"),
        Column("rows", "integer", "Weekly rows in the history"),
        Column("elasticity", "number", "The median regular-price elasticity"),
        Column("own_evidence", "integer", "Products whose elasticity rests on their own price changes"),
        Column("wape", "number", "Held-out Σ|forecast − sold| / Σ sold; empty where nothing was held out"),
        Column("naive_wape", "number", "The same for the mean of the last eight weeks"),
        Column("bias", "number", "Held-out Σ forecast / Σ sold − 1"),
        Column("coverage", "number", "The share of held-out rows inside their 80% interval"),
    ),
)

DEMAND_PARAMETERS = Table(
    "demand_parameters",
    "One row per array of the fitted model. Further columns `numbers` and `labels` list its values, row by row.",
    (
        Column("name", "text", "The array's path in the model, such as categories/0/coefficients"),
        Column("shape", "text", "The lengths of its axes, separated by commas; empty for one value"),
        Column("type", "text", "bool, int64, float32, float64 or str"),
    ),
    open=True,
)

ELASTICITIES = Table(
    "elasticities",
    "One row per product: the percentage by which its units move when today's regular price alone rises by 1%.",
    (
        SKU,
        Column("elasticity", "number", "The elasticity to the regular price"),
        _LOW,
        _HIGH,
        Column(
            "evidence",
            "text",
            "What it rests on: own (price changes), weak (the same, but unclear), promotions (its deals), borrowed "
            "(other products), assumed (nothing) or confounded (prices that only followed inflation)",
        ),
    ),
)

HELD_OUT = Table(
    "held_out",
    "One row per recent week, store and product, forecast by a model that had seen only the weeks before `origin`.",
    (
        Column("origin", "date", "The first week that the model had not seen"),
        _DATE,
        STORE,
        SKU,
        Column("units", "number", "Units sold; sold-out weeks are left out, since their demand is unknown"),
        Column("forecast", "number", "Units expected at the prices and promotions that were charged"),
        _LOW,
        _HIGH,
        Column("naive", "number", "The mean of the last eight weeks before the origin"),
    ),
)

TRACK_RECORD = Table(
    "track_record",
    "One row per past change of a product's regular price: its effect on log units, as forecast and as it happened.",
    (
        Column("origin", "date", "The first week that the model had not seen"),
        Column("date", "date", "The first week without a promotion at the new price"),
        CATEGORY,
        SKU,
        Column("stores", "integer", "Stores in which the price changed"),
        Column("price_change", "number", "The new price over the old, less 1"),
        Column("compared_with", "text", "stores (where this price stood) or products (of its category, whose did)"),
        Column("forecast", "number", "The forecast move in log units, against those it is compared with"),
        Column("happened", "number", "The move that was measured, from the four weeks before to the four after"),
        Column("weight", "number", "One over the variance expected of that measurement"),
    ),
)

FORECAST = Table(
    "forecast",
    "One row per store and product: the planned week's demand at today's regular prices, with planned promotions.",
    (
        _DATE,
        STORE,
        SKU,
        Column("price", "number", "The price that the forecast assumes"),
        Column("units", "number", "Units expected, given enough stock"),
        _LOW,
        _HIGH,
    ),
)
