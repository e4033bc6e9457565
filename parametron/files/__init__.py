"""Output folders and stored results."""
