"""Forecast errors over two selling periods, and their clusters."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, SKU

ORIGIN = Column("origin", "date", "The first week of the past season that this path follows")
CLUSTER = Column("cluster", "integer", "The first-period cluster, from 0 for the weakest sales")
SECOND_CLUSTER = Column("second_cluster", "integer", "The second-period cluster within it, from 0 for the weakest")


def _period(name: str) -> tuple[Column, ...]:
    return (
        Column(f"{name}_units", "number", f"The usual forecast for the {name} period, over all stores"),
        Column(f"{name}_mean", "number", f"The cluster's mean {name}-period error: units sold less units forecast"),
        Column(f"{name}_deviation", "number", "The mean absolute deviation from that mean"),
        Column(f"{name}_low", "number", "The low side of a box around the cluster's support"),
        Column(f"{name}_high", "number", "The high side of that box"),
    )


RESIDUAL_CLUSTERS = Table(
    "residual_clusters",
    "One row per product and pair of clusters: a way in which its category's sales have surprised the forecast",
    (
        CATEGORY,
        CLUSTER,
        SECOND_CLUSTER,
        SKU,
        Column("weight", "number", "The share of paths in this pair of clusters"),
        *_period("first"),
        *_period("second"),
        Column("week_variance", "number", "The mean squared relative error of single weeks; the same in every cluster"),
        Column("surge_variance", "number", "The part of that which rare weeks far above the forecast make up"),
    ),
)

RESIDUAL_PATHS = Table(
    "residual_paths",
    "One row per product and past season: its forecast errors in the two periods, with outliers capped",
    (
        CATEGORY,
        ORIGIN,
        SKU,
        CLUSTER,
        SECOND_CLUSTER,
        Column("first_error", "number", "Sold / forecast − 1 in the first period"),
        Column("second_error", "number", "Sold / forecast − 1 in the second period"),
        Column("borrowed", "flag", "The product has no error of its own here, and takes another's in its category"),
    ),
)

RESIDUAL_PARTNERS = Table(
    "residual_partners",
    "One row per product: the product in its category whose surprises most resemble its own",
    (
        CATEGORY,
        SKU,
        Column("partner", "text", "The other product"),
        Column("correlation", "number", "The correlation of their first-period errors"),
    ),
)
