"""The phase model of locked oscillators, and its engine."""
