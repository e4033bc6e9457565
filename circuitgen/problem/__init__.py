"""The problem to solve, and where it comes from."""
