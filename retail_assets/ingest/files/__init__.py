"""From a file in any container, encoding and layout to columns of cells that DuckDB can read."""
