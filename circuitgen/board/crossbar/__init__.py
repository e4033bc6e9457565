"""The switched couplers of a programmable board: their parts and their program."""
