"""From the rows of sales files to one row per week, store and product."""
