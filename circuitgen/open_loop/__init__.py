"""The circuit of the paper's kind of machine, whose pumps have a fixed drive."""
