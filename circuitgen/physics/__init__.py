"""What follows from a design's values: its tanks, its modes and its noise."""
