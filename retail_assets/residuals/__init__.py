"""Forecast errors over two selling periods, clustered into an ambiguity set."""

from retail_assets.residuals.ambiguity import AmbiguitySet, ResidualCell, ResidualPartition
from retail_assets.residuals.clustering import cluster
from retail_assets.residuals.outliers import cap_outliers

# Earlier names, which keep working.
Ambiguity = AmbiguitySet
Cell = ResidualCell
Partition = ResidualPartition

__all__ = [
    "Ambiguity",
    "AmbiguitySet",
    "Cell",
    "Partition",
    "ResidualCell",
    "ResidualPartition",
    "cap_outliers",
    "cluster",
]
