"""From the catalogue, the demand model and past forecast errors to a problem, and from its decision to tables."""
