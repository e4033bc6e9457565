"""A description of circuits that belongs to no simulator."""
