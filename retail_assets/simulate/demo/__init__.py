"""A small invented retailer, written out as a project folder."""

from retail_assets.simulate.demo.files import write_demo
from retail_assets.simulate.demo.trading import demo_market

__all__ = ["demo_market", "write_demo"]
