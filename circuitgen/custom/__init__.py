"""A machine of the user's own oscillator, which runs by itself and is locked at twice its frequency."""
