"""The ways to solve a cluster-wise regression, and their parts. They know no table and no setting."""
