"""From tables and settings to a `ReplenishmentProblem`, and back to tables."""
