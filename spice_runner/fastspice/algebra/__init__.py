"""Formulas as data, which can be differentiated, evaluated with NumPy, and compiled to SIMD code."""
