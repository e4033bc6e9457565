"""The nonlinear parts: their laws, and the elements that they are made of."""
