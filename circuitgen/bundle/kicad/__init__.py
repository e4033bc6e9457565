"""A board as a KiCad 9 project. Writing it needs no KiCad."""
