"""From weekly sales and the settings to a cluster-wise regression, and back to tables."""
