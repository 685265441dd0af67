"""From cells of text to values. A format is decided for a whole column, from its distinct texts."""
