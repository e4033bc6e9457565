"""Steps a circuit through time, once `planning` has split it into cells and shared nodes."""
