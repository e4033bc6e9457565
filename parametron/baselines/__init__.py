"""Digital methods to compare the machine with. None of them affects the machine's answer."""
