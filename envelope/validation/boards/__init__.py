"""Validation of what only a board has: its loops, its pins, and its circuit blocks."""
