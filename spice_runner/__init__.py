"""From a netlist to waveforms: ngspice, raw files and the native engine."""
