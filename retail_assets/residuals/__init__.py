"""Forecast errors over two selling periods, clustered into an ambiguity set."""

from retail_assets.residuals.ambiguity import Ambiguity, Cell, Partition
from retail_assets.residuals.clustering import cluster
from retail_assets.residuals.outliers import cap_outliers

__all__ = ["Ambiguity", "Cell", "Partition", "cap_outliers", "cluster"]
