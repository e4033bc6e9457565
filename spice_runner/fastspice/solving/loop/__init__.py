"""The loop over time steps and Newton iterations, which Numba compiles. Begin at `newton.py`."""
