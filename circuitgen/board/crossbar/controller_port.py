"""What joins a programmable board to its controller: the Pico's socket, and the registers' buffer."""

from circuitgen.board.oscillator import BYPASS, LOGIC_HIGH_ARM, LOGIC_LOW_ARM, TRIM_PORT
from circuitgen.board.pico import socket_nets
from circuitgen.board.shared.common import small_clamp
from circuitgen.board.shared.own_sources import PULL, START_PIN, START_PIN_VALUES
from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import GROUND, Role
from circuitgen.circuit.kinds import Kind, PinType
from circuitgen.circuit.part import OPEN, Facing, Part, capacitor, resistor
from circuitgen.circuit.quantities import Quantity

SERIAL_PINS = ("serial", "shift_clock", "latch")
BUFFERED_PINS = ("serial0", "shift_bus", "latch_bus")
"""The same three signals, as the registers get them."""
READBACK_PIN = "readback"
_TERMINATION = Quantity("rbus", "ohm", "keeps a registers' bus from ringing", 22.1, inline=True)
_PICO_SUPPLY = "pico3v3"

# The pins are in the order of their numbers.
# fmt: off
_PICO_PINS = (
    "GP0", "GP1", "GND1", "GP2", "GP3", "GP4", "GP5", "GND2", "GP6", "GP7",
    "GP8", "GP9", "GND3", "GP10", "GP11", "GP12", "GP13", "GND4", "GP14", "GP15",
    "GP16", "GP17", "GND5", "GP18", "GP19", "GP20", "GP21", "GND6", "GP22", "RUN",
    "GP26", "GP27", "AGND", "GP28", "VREF", "3V3", "3V3_EN", "GND7", "VSYS", "VBUS",
)
_PICO = Kind(
    "socket",
    "A",
    pins=_PICO_PINS,
    stock="pico_socket",
    inputs=_PICO_PINS[:20],
    outputs=_PICO_PINS[:19:-1],
    types=(
        (PinType.BIDIRECTIONAL, tuple(pin for pin in _PICO_PINS if pin.startswith("GP"))),
        (PinType.POWER_IN, tuple(pin for pin in _PICO_PINS if "GND" in pin)),
        (PinType.POWER_OUT, ("3V3",)),
    ),
)
_BUFFER = Kind(
    "bus buffer",
    "U",
    pins=("1~{OE}", "1A", "1Y", "2~{OE}", "2A", "2Y", "GND",
          "3Y", "3A", "3~{OE}", "4Y", "4A", "4~{OE}", "VCC"),
    stock="bus_buffer",
    inputs=("1A", "2A", "3A", "4A", "1~{OE}", "2~{OE}", "3~{OE}", "4~{OE}"),
    outputs=("1Y", "2Y", "3Y", "4Y", "VCC", "GND"),
    types=(
        (PinType.INPUT, ("1A", "2A", "3A", "4A", "1~{OE}", "2~{OE}", "3~{OE}", "4~{OE}")),
        (PinType.OUTPUT, ("1Y", "2Y", "3Y", "4Y")),
        (PinType.POWER_IN, ("VCC", "GND")),
    ),
)
# fmt: on


def socket_block(spins: int) -> Block:
    """Return the socket. The Pico runs from its USB cable, which keeps its converter off the rails."""
    nets = socket_nets(spins)
    pins = {name: nets.get(number, OPEN) for number, name in enumerate(_PICO_PINS, 1)}
    pins["3V3"] = _PICO_SUPPLY
    return block(
        "Controller",
        Part("pico", _PICO, pins, "Pico", at=(0, 0), model=START_PIN),
        # An ADC's pin may not rise above the supply of a Pico that is switched off.
        small_clamp("Dpico", cathode=_PICO_SUPPLY, anode=TRIM_PORT, at=(30, 4)),
        comment="Start, from a logic pin. The board is reset while it is low.",
        role=Role.CONNECTOR,
        quantities=START_PIN_VALUES,
        since=3,
    )


def buffer_block() -> Block:
    """Return the chip that drives all the registers. Its inputs, unlike theirs, may be high without power."""
    pins = {"VCC": "vcc", "GND": GROUND, "4A": GROUND, "4~{OE}": GROUND, "4Y": OPEN}
    resistors = []
    for gate, (pin, bus) in enumerate(zip(SERIAL_PINS, BUFFERED_PINS, strict=True), 1):
        output = f"{pin}_out"
        pins |= {f"{gate}A": pin, f"{gate}~{{OE}}": GROUND, f"{gate}Y": output}
        resistors.append(resistor(f"R{pin}", pin, GROUND, PULL, at=(18 * gate - 44, 32), model=()))
        at = (46, 8 * gate - 6)
        resistors.append(
            resistor(f"R{bus}", output, bus, _TERMINATION, at=at, facing=Facing.RIGHT, model=())
        )
    return block(
        "Program input",
        Part("Uprogram", _BUFFER, pins, "74AHCT125", at=(0, 0), model=()),
        *resistors,
        capacitor(
            "Cprogram",
            "vcc",
            GROUND,
            BYPASS,
            at=(34, 32),
            role=Role.DECOUPLING,
            stock="bypass",
            model=(),
        ),
        role=Role.REGISTER,
    )


def readback_block(chain_end: str) -> Block:
    """Return the divider that brings the last register's output down to the logic level."""
    return block(
        "Read-back",
        resistor("Rbackhigh", chain_end, READBACK_PIN, LOGIC_HIGH_ARM, at=(0, 3), model=()),
        resistor("Rbacklow", READBACK_PIN, GROUND, LOGIC_LOW_ARM, at=(0, 15), model=()),
        role=Role.REGISTER,
        wires={READBACK_PIN: 9},
        is_open=True,
    )
