"""Real fixtures: several shelves, their physical limits, rules of supply, and demand that moves between products."""
