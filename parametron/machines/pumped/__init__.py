"""The paper's machines, in which each spin is a signal tank that a pump tank feeds."""
