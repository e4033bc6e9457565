"""Reads the waveforms that simulators write, and writes raw files."""
