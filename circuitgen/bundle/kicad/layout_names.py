"""The paths of a layout's files in a bundle. Commands that make no layout must know them too."""

LAYOUT_FILE = "kicad/machine.kicad_pcb"
RULES_FILE = "kicad/machine.kicad_dru"
LIBRARIES_FILE = "kicad/fp-lib-table"
CONTROLLER_FILE = "controller.py"
GERBERS_FILE = "fabrication/gerbers.zip"
PARTS_FILE = "fabrication/bom.csv"
POSITIONS_FILE = "fabrication/positions.csv"
FABRICATION_FILES = (GERBERS_FILE, PARTS_FILE, POSITIONS_FILE)
