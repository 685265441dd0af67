"""The user's files as tables. These assets are not partitioned, and do no work while nothing has changed."""

from retail_assets.assets.build import input_asset
from retail_assets.warehouse.tables import inputs

raw_sales = input_asset(inputs.RAW_SALES)
weekly_sales = input_asset(inputs.WEEKLY_SALES, deps=[inputs.RAW_SALES])

# Each of these is compared with the sales, to warn when few of its codes match.
products = input_asset(inputs.PRODUCTS, deps=[inputs.WEEKLY_SALES])
stores = input_asset(inputs.STORES, deps=[inputs.WEEKLY_SALES])
stock = input_asset(inputs.STOCK, deps=[inputs.WEEKLY_SALES])
open_orders = input_asset(inputs.OPEN_ORDERS, deps=[inputs.WEEKLY_SALES])
shelves = input_asset(inputs.SHELVES, deps=[inputs.WEEKLY_SALES])
planned = input_asset(inputs.PLANNED, deps=[inputs.WEEKLY_SALES])
funding = input_asset(inputs.FUNDING, deps=[inputs.WEEKLY_SALES])
competitors = input_asset(inputs.COMPETITORS, deps=[inputs.WEEKLY_SALES])
overrides = input_asset(inputs.OVERRIDES, deps=[inputs.WEEKLY_SALES])
