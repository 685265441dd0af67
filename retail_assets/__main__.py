"""`python -m retail_assets`."""

from retail_assets.cli import main

main()
