"""A randomised crossover trial of the price plan, in the merchant's own stores or categories."""
