"""Simulates netlists and designs, and reads waveforms: ngspice, VACASK, fastspice and the native engine."""
