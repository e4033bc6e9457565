"""One drawing of a circuit, which the SVG picture and the KiCad sheets both show."""
