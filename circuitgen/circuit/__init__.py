"""A description of circuits that is independent of any simulator."""
