"""SPICE's formulas, from their text to expressions."""
