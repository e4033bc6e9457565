"""A board as it is ordered and soldered: what to buy for each part, and the sheets that show it."""
