"""The models of the worst case, and the searches and bounds that `solve` builds on."""
