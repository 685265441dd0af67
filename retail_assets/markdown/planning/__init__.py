"""From the catalogue, the demand model and the settings to a markdown problem, and back to tables."""
