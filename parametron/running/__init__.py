"""From a design to a result, on any engine."""
