"""Solves a planned circuit, step by step, to give its waveform."""
