"""The envelope model, the demodulator and their comparison."""
