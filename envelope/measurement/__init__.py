"""From a waveform to its envelopes, and from those to the spins."""
