"""The lines of elements, from their text to numbers and waveforms."""
