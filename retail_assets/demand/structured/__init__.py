"""The default demand model: multiplicative, pooled, and with a price response that can be read."""
