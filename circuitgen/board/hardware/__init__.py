"""The two boards as hardware: their netlists, testbenches, sheets and parts lists."""
