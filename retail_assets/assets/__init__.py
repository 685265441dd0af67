"""The assets and their checks. Each reads tables, calls one function, and writes tables."""
