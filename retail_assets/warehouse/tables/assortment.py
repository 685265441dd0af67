"""The assortment plan, its fixtures and shelves, and what it rests on."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, EXPECTED_PROFIT, EXPECTED_UNITS, NAME, SKU, STORE

RESET_COST = Column("reset_cost", "number", "One week's share of the labour that the changes take")

ASSORTMENT_PLAN = Table(
    "assortment_plan",
    "One row per store and product in a category with shelves: where it stands, and with how many facings.",
    (
        STORE,
        CATEGORY,
        SKU,
        Column("shelf", "text", "The shelf to stand on; null for a product that is not stocked"),
        Column("facings", "integer", "Facings to give; null where an unknown count is left as it is"),
        EXPECTED_UNITS,
        EXPECTED_PROFIT,
        NAME,
        Column("action", "text", "add, drop, widen, narrow, move, keep, or set where today's count is unknown"),
        Column("reason", "text", "Why, in a merchant's words"),
        Column("current_facings", "integer", "Facings today; assumed where current_assumed"),
        Column("current_assumed", "flag", "Whether today's facings are unknown, and taken in proportion to sales"),
        Column("current_shelf", "text", "Today's shelf; the best place for today's facings unless shelf_known"),
        Column("shelf_known", "flag", "Whether the products file gives today's shelf"),
        Column("current_units", "number", "Units expected if nothing is changed"),
        Column("current_profit", "number", "Profit expected if nothing is changed"),
        Column("days_of_supply", "number", "Days of demand that the full facings hold; null where a depth is unknown"),
        Column("width", "number", "Width of one facing; assumed unless measured"),
        Column("measured", "flag", "Whether the products file gives the width"),
        Column("height", "number", "Height of one pack; null where unknown"),
        Column("stack", "integer", "Packs on top of one another"),
        Column("position", "number", "Distance of the first facing from the shelf's left end"),
        Column("current_stack", "integer", "Packs on top of one another today"),
        Column("current_position", "number", "The same distance in the drawing of today's shelf"),
        RESET_COST,
        Column("gain", "number", "expected_profit − current_profit − reset_cost; never above 0 for a product in doubt"),
        Column("product_category", "text", "The product's own category, where the fixture is the whole store"),
        Column("capacity", "number", "Units that the full facings hold; null where a depth is unknown"),
    ),
)

ASSORTMENT_FIXTURES = Table(
    "assortment_fixtures",
    "One row per store and category with shelves: what its plan earns, and what more length would.",
    (
        STORE,
        CATEGORY,
        Column("status", "text", "optimal or feasible; else infeasible, unknown or held, and left as it is"),
        Column("method", "text", "The methods that were used"),
        Column("reason", "text", "Why the fixture is left as it is; else null"),
        Column("basis", "text", "margin, or revenue where no cost is known, in which case profits are revenues"),
        Column("current_profit", "number", "Profit expected in a week if nothing is changed"),
        EXPECTED_PROFIT,
        Column("bound", "number", "No layout that keeps the rules earns more, after substitution and resets"),
        Column("gap", "number", "The distance to the bound, as a share of it"),
        Column("changes", "integer", "Products added, dropped, widened, narrowed or moved"),
        Column("length", "number", "Length of all its shelves"),
        Column("length_worth", "number", "What one more unit of length on its best shelf would earn in a week"),
        Column("current_fits", "flag", "Whether today's facings were found to fit on its shelves"),
        RESET_COST,
        Column("gain", "number", "The gains of its products in a week, together"),
    ),
)

ASSORTMENT_SHELVES = Table(
    "assortment_shelves",
    "One row per shelf of each store and category.",
    (
        STORE,
        CATEGORY,
        Column("shelf", "text", "The shelf's name, or its level where it has none"),
        Column("level", "integer", "Its place in the shelves file, from 1, taken as bottom first"),
        Column("length", "number", "Its length"),
        Column("depth", "number", "Its depth; null where not given"),
        Column("height", "number", "The room above it; null where not given"),
        Column("min_weight", "number", "The lightest pack that it takes"),
        Column("max_weight", "number", "The heaviest pack that it takes"),
        Column("max_load", "number", "The most that it bears in all"),
        Column("current_used", "number", "Length taken today"),
        Column("used", "number", "Length taken under the plan"),
        Column("length_worth", "number", "What one more unit of its length would earn in a week"),
    ),
)

ASSORTMENT_BASIS = Table(
    "assortment_basis",
    "One row per row of assortment_plan: the figures from which its expected units and its limits follow.",
    (
        STORE,
        CATEGORY,
        SKU,
        Column("margin", "number", "What a unit sold earns at the week's price, net of tax"),
        Column("demand", "number", "Mean weekly demand at the week's price and the reference facings"),
        Column("own_demand", "number", "The same without what it inherits today, or gains from stock on show"),
        Column("reference_facings", "number", "The facings at which that demand holds"),
        Column("space_elasticity", "number", "The response of demand to facings"),
        Column("evidence", "text", "Where that response comes from: own, borrowed or assumed"),
        Column("spread", "number", "Standard deviation of the logarithm of weekly demand"),
        Column("refills", "number", "Fillings of the shelf in a week"),
        Column("depth", "number", "Depth of one pack"),
        Column("weight", "number", "Weight of one pack"),
        Column("case_pack", "number", "Units in one case"),
        Column("max_stack", "integer", "Most packs on top of one another"),
        Column("min_facings", "integer", "Fewest facings allowed; above 0, it must be stocked"),
        Column("max_facings", "integer", "Most facings allowed"),
        Column("price", "number", "The week's shelf price, without any promotion"),
        Column("supply", "number", "Its share of the units in stock or due this week; null where they are not counted"),
        Column("saturation", "number", "How fast the response to facings fades; -1 in the paper's form"),
        Column("stock_effect", "number", "The share by which each unit left on the shelf raises demand"),
        Column("doubt", "text", "Why no gain is claimed for it; else empty"),
    ),
)

ASSORTMENT_SUBSTITUTION = Table(
    "assortment_substitution",
    "One row per product that the plan does not stock and substitute that it does: the demand that moves.",
    (
        STORE,
        CATEGORY,
        SKU,
        Column("substitute", "text", "The product that is bought instead"),
        Column("units", "number", "Weekly demand that moves to it"),
    ),
)

ASSORTMENT_TABLES = (
    ASSORTMENT_PLAN,
    ASSORTMENT_FIXTURES,
    ASSORTMENT_SHELVES,
    ASSORTMENT_BASIS,
    ASSORTMENT_SUBSTITUTION,
)
