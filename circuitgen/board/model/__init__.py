"""What a board's parts are to the envelope model and the sizing. Begin at reduction.py."""
