"""The validation of locked oscillators against the phase model."""
