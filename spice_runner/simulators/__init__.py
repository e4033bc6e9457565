"""Runs the outside simulators."""
