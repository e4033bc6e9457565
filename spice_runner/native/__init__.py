"""The native engine: our own integrator of a design's full waveform, which reads no netlist."""
