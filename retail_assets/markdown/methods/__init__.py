"""The ways to solve a markdown problem, and their parts. They know no table and no setting."""
