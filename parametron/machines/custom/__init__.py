"""The machine of the preset `custom`: oscillators that run by themselves, locked by a sync."""
