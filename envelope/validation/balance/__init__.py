"""Each equation of the model, as a balance of the currents that a waveform shows."""
