"""From the catalogue, the demand model and the shelves file to fixtures, and from their layouts to tables."""
