"""Which pin of a Raspberry Pi Pico does what. The board's socket and `controller.py` both follow this."""

from circuitgen.circuit.elements import GROUND

CONTROL_GPIOS = {
    "readback": 16,
    "latch": 17,
    "shift_clock": 18,
    "serial": 19,
    "start": 20,
    "clock": 21,
    "trim": 26,
}
"""The GPIO of each net that every size of board has.

The registers' nets are on SPI0, the clock is beside a ground, and `trim` is on the first ADC input.
"""

# Ten pins are on each line. None is a pin for its own supply or its reset.
# fmt: off
_PINOUT = (
    0, 1, GROUND, 2, 3, 4, 5, GROUND, 6, 7,
    8, 9, GROUND, 10, 11, 12, 13, GROUND, 14, 15,
    16, 17, GROUND, 18, 19, 20, 21, GROUND, 22, None,
    26, 27, GROUND, 28, None, None, None, GROUND, None, None,
)
# fmt: on
"""The GPIO on each of the Pico's 40 pins, from pin 1. The Pico 2 and the wireless ones have the same."""


def answer_gpios(spins: int) -> dict[str, int]:
    """Return the GPIO of each spin's `out`. Sixteen of them fill one side of the Pico."""
    return {f"out{spin + 1}": spin for spin in range(spins)}


def socket_nets(spins: int) -> dict[int, str]:
    """Return the net on each pin of the socket, by the pin's number. The pins left out stay open."""
    nets = {gpio: net for net, gpio in (CONTROL_GPIOS | answer_gpios(spins)).items()}
    socket = {}
    for pin, use in enumerate(_PINOUT, 1):
        if use == GROUND:
            socket[pin] = GROUND
        elif isinstance(use, int) and use in nets:
            socket[pin] = nets[use]
    return socket
