"""The names of the nodes that a waveform is read from, and of the placed subcircuits."""


def signal_nodes(spin: int) -> tuple[str, str]:
    """Return the two nodes of a spin's signal. `spin` counts from 0."""
    return f"t{spin + 1}", f"b{spin + 1}"


def tank_nodes(spin: int) -> tuple[str, str, str, str]:
    """Return a spin's two signal nodes, and then its two pump nodes."""
    return (*signal_nodes(spin), f"p{spin + 1}", f"q{spin + 1}")


def loop_nodes(spin: int) -> tuple[str, str]:
    """Return the nodes across a board's tail resistor, whose voltage is the loop's state."""
    return f"m{spin + 1}", "vee"


def readout_node(spin: int) -> str:
    return f"out{spin + 1}"


def annealing_node(spin: int) -> str:
    return f"noise{spin + 1}"


def oscillator_name(spin: int) -> str:
    return f"Xspin{spin + 1}"


def coupler_name(first: int, second: int) -> str:
    return f"Xj{first + 1}_{second + 1}"


def field_name(spin: int) -> str:
    return f"Xh{spin + 1}"
