"""The transistor-level machine: its wiring, its sizing, its tolerances, and what its envelopes see."""
