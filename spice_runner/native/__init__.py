"""Our own integrator of the full waveform."""
