"""The board's layers and design rules. Lengths in this folder are in millimetres, as KiCad's are."""

from circuitgen.pcb.geometry import GRID

FRONT = "F.Cu"
BACK = "B.Cu"
SIGNAL_LAYERS = (FRONT, BACK)

GROUND_NET = "GND"
PLANES = {GROUND_NET: "In1.Cu", "vee": "In2.Cu"}
"""The nets that have a layer to themselves. A pad reaches one through a via."""
MESH_NET = "vcc"
"""The supply without a layer of its own. Tracks join its pads, and a pour lies in parallel with them."""
POURS = {GROUND_NET: FRONT, MESH_NET: BACK}
SUPPLY_NETS = (*PLANES, MESH_NET)

CLEARANCE = 0.15
TRACK_WIDTH = 0.15
"""Narrow enough for two tracks on neighbouring lines of the grid."""
VIA_DIAMETER = 2 * GRID - CLEARANCE
"""The most copper that fits on every other line of the grid."""
VIA_DRILL = 0.3
SUPPLY_WIDTH = 0.4
RAIL_WIDTH = 1.1

PLANE_CLEARANCE = 0.2
POUR_CLEARANCE = 0.4
"""At twice the distance to the plane, a pour adds little to a track's capacitance."""
WINDOW_REACH = 0.7
"""A via this near to a window in the planes is not taken to reach them."""
WASHER_CLEARANCE = 1.3
"""From a mounting hole's pad to a supply's fill, which a washer might otherwise cut into."""
EDGE_CLEARANCE = 0.6
LEAST_FILL_WIDTH = 0.2
THERMAL_GAP = 0.3
THERMAL_SPOKE = 0.5

LARGEST_BOARD = (400.0, 500.0)
"""The largest board that JLCPCB takes."""
