"""Ising machines of coupled parametric oscillators."""
