"""Where each part and each bus goes: the tiles, and the floor plan that joins them."""
