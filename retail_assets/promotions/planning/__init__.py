"""From the catalogue, the demand model and the settings to a problem, and back to tables."""
