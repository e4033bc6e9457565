"""Reads a deck's text into a flat circuit: statements, then subcircuits, elements and equations."""
