"""Digital methods to compare the machine with. None of them touches its answer."""
