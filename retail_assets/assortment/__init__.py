"""What to stock, and how much shelf each product gets.

After Hekimoğlu, Sevim, Aksezer and Durmuş, "Assortment optimization with log-linear demand". `ShelfProblem` and `solve`
are the paper's single shelf; `Fixture` and `arrange` are real shelves with substitution.
"""

from retail_assets.assortment.problem import Allocation, ShelfProblem, evaluate
from retail_assets.assortment.sales import expected_sales, profit_table
from retail_assets.assortment.shelving.arrange import Arrangement, arrange
from retail_assets.assortment.shelving.fixture import Fixture, Layout, ShelfProducts, Shelves
from retail_assets.assortment.shelving.placements import evaluate_layout
from retail_assets.assortment.solve import METHODS, solve

# The names under which these were released.
Problem, Products = ShelfProblem, ShelfProducts

__all__ = [
    "METHODS",
    "Allocation",
    "Arrangement",
    "Fixture",
    "Layout",
    "Problem",
    "Products",
    "ShelfProblem",
    "ShelfProducts",
    "Shelves",
    "arrange",
    "evaluate",
    "evaluate_layout",
    "expected_sales",
    "profit_table",
    "solve",
]
