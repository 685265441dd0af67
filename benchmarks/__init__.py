"""Every figure in the docs, one module for each area. Run with `make bench`, or `make bench AREA=pricing`."""
