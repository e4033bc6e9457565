"""The parts of a machine: their laws, their catalogues, and the elements that they are made of."""
