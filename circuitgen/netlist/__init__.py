"""From a design to a circuit, and from the circuit to each simulator's text."""
