"""Measures one oscillator in ngspice: first its steady cycle, then its phase response."""
