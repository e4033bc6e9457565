"""The parasitics of a layout, from its copper."""
