"""What to stock, and how much shelf each product gets.

After Hekimoğlu, Sevim, Aksezer and Durmuş, "Assortment optimization with log-linear demand". `Problem` and `solve` are
the paper's single shelf; `Fixture` and `arrange` are real shelves with substitution.
"""

from retail_assets.assortment.problem import Allocation, Problem, evaluate
from retail_assets.assortment.sales import expected_sales, profit_table
from retail_assets.assortment.shelving.arrange import Arrangement, arrange
from retail_assets.assortment.shelving.fixture import Fixture, Layout, Products, Shelves
from retail_assets.assortment.shelving.placements import evaluate_layout
from retail_assets.assortment.solve import METHODS, solve

__all__ = [
    "METHODS",
    "Allocation",
    "Arrangement",
    "Fixture",
    "Layout",
    "Problem",
    "Products",
    "Shelves",
    "arrange",
    "evaluate",
    "evaluate_layout",
    "expected_sales",
    "profit_table",
    "solve",
]
