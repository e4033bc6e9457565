"""The solver for any deck. It chooses each step by its error, and compiles nothing for a circuit."""
