"""The record of one machine, and the settings that it was made with."""
