"""The merchant's rules: what the settings ask, which listings each covers, and how far a price breaks it."""
