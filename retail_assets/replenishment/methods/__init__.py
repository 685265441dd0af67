"""The steps of `solve`, one file for each."""
