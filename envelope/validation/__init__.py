"""Compares a circuit's envelopes with the model, and judges them."""
