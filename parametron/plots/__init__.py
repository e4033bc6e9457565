"""Matplotlib figures, for the reports and for notebooks."""
