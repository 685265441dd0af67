"""From tables and settings to a `PricingProblem`, and back to tables.

Arrays here run over R listings (a product in a store), D decisions (listings whose price is chosen as one) and K
levels. Prices are shelf prices. Costs, revenue and profit are net of tax.
"""
