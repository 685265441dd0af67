"""From the catalogue, the demand model and past forecast errors to a Problem, and from its decision to tables."""
