"""Plans how a flat circuit is solved: its cells, their kinds and their pivots."""
