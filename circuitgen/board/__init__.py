"""The transistor-level machine: its wiring, its sizing, its tolerances, and its envelope equivalent."""
