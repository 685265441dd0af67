"""The methods for a single shelf, one to a file."""
