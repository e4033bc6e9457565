"""From a problem and a preset to a design, and the rules that check it."""
