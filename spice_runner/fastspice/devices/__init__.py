"""The models of the nonlinear elements."""
