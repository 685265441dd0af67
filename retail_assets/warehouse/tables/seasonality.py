"""The tables of `sku_clusters`."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import SKU

CLUSTER = Column("cluster", "integer", "The cluster, numbered from 0, from the most summery to the most wintry")

SKU_CLUSTERS = Table(
    "sku_clusters",
    "One row per product: the cluster of products whose season it shares.",
    (
        SKU,
        CLUSTER,
        Column("basis", "text", "regression; nearest, if placed afterwards on a short history; or category, on none"),
        Column("weeks", "integer", "Weeks of the product's history that show its demand"),
        Column("price_factor", "number", "On a short history, what its cluster multiplies its response to price by"),
    ),
)

SEASONAL_CURVES = Table(
    "seasonal_curves",
    "One row per cluster and week of the year: how its products sell then, net of prices and promotions.",
    (
        CLUSTER,
        Column("week_of_year", "integer", "1 to 52, counted from 1 January; week 53 is part of week 52"),
        Column("multiplier", "number", "Sales as a multiple of an average week; null where no such week was seen"),
        Column("observations", "integer", "The product-weeks behind it"),
    ),
)

CLUSTER_CHOICE = Table(
    "cluster_choice",
    "One row per number of clusters tried: how well it predicted weeks that it had not seen.",
    (
        Column("clusters", "integer", "The number of clusters"),
        Column("held_out_error", "number", "Squared error on held-out weeks, as a share of that of one cluster"),
        Column("chosen", "flag", "Whether this number was used"),
    ),
)
