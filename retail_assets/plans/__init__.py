"""Every plan, declared once. Assets, checks, jobs, `--only`, the summary, the workbook and the report follow from it.

The declarations stand apart from the optimisers' packages, since importing any part of those loads a solver.
"""

from retail_assets.plans.assortment import ASSORTMENT
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.plans.markdown import MARKDOWN
from retail_assets.plans.pricing import PRICING
from retail_assets.plans.production import PRODUCTION
from retail_assets.plans.promotions import PROMOTIONS
from retail_assets.plans.replenishment import REPLENISHMENT

# In the order in which merchants see them. The order in which they are made follows from what each reads.
PLANS: list[Plan] = [PRICING, PROMOTIONS, MARKDOWN, PRODUCTION, ASSORTMENT, REPLENISHMENT]

__all__ = ["PLANS", "Plan", "PlanInputs"]
