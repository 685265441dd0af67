"""The ways to choose a calendar, one in each file."""
