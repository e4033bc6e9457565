"""Reads what simulators write."""
