"""A programmable board's chips, worked by their truth tables on KiCad's exported netlist."""

import re
from collections import defaultdict

from kicad_netlists import PREFIXES, nets_of_pads

# From the makers' datasheets, by pad.
REGISTER_OUTPUTS = ["15", "1", "2", "3", "4", "5", "6", "7"]
BUFFER_GATES = [("1", "2", "3"), ("4", "5", "6"), ("10", "9", "8"), ("13", "12", "11")]
PICO_OUTPUTS = ("25", "24", "22")
PICO_READBACK = "21"
"""GP19, GP18 and GP17, which are the data, the clock and the latch; and GP16."""
SWITCH_HALVES = {"13": ["12", "14", "15", "11"], "3": ["1", "5", "2", "4"]}
"""Each common pad, and those of its channels 0 to 3."""


class Board:
    def __init__(self, export):
        pads, self.parts = nets_of_pads(export), defaultdict(list)
        for part in export.iter("comp"):
            self.parts[part.findtext("value")].append(pads[part.get("ref")])
        self.levels = {"vcc": 1, "0": 0}

    def _through(self, value, net):
        """Return the nets to which resistors of this value join a net."""
        ends = [{own["1"], own["2"]} for own in self.parts[value]]
        return [(both - {net}).pop() for both in ends if net in both]

    def _buffered(self, net):
        (chip,) = self.parts["74AHCT125"]
        assert (chip["14"], chip["7"]) == ("vcc", "0")
        (output,) = (chip[y] for oe, a, y in BUFFER_GATES if (chip[a], chip[oe]) == (net, "0"))
        (bus,) = self._through("22.1", output)
        return bus

    def shift_in(self, program):
        """Clock each bit in at the Pico's pins, and then pulse the latch."""
        (pico,), registers = self.parts["Pico"], self.parts["74HCT595"]
        data, clock, latch = (self._buffered(pico[pad]) for pad in PICO_OUTPUTS)
        assert len({data, clock, latch}) == 3
        (chain_end,) = self._through("2.05k", pico[PICO_READBACK])
        assert self._through("4.75k", pico[PICO_READBACK]) == ["0"]
        stages = [[None] * 8 for _ in registers]
        self.read_back = []
        for bit in "".join(f"{byte:08b}" for byte in program):
            wires = {own["9"]: held[7] for own, held in zip(registers, stages, strict=True)}
            self.read_back.append(wires[chain_end])
            wires[data] = int(bit)
            for own, held in zip(registers, stages, strict=True):
                if own["11"] == clock and self.levels[own["10"]]:
                    held[:] = [wires[own["14"]], *held[:7]]
        for own, held in zip(registers, stages, strict=True):
            assert (own["16"], own["8"]) == ("vcc", "0")
            if own["12"] == latch and not self.levels[own["13"]]:
                self.levels |= {
                    own[pad]: bit for pad, bit in zip(REGISTER_OUTPUTS, held, strict=True)
                }
        return self

    def closed(self):
        """Return the channel to which each common net is joined."""
        joined = {}
        for own in self.parts["74HC4052"]:
            assert (own["16"], own["7"], own["8"]) == ("vcc", "vee", "0")
            if not self.levels[own["6"]]:
                chosen = 2 * self.levels[own["9"]] + self.levels[own["10"]]
                joined |= {own[z]: own[channels[chosen]] for z, channels in SWITCH_HALVES.items()}
        return {common: channel for common, channel in joined.items() if common != "0"}

    def conductances(self):
        """Return the signed siemens into each column from each spin's rows. Spin 0 is the reference."""
        joined, found = self.closed(), defaultdict(float)
        for value, uses in self.parts.items():
            if not (written := re.fullmatch(r"([\d.]+)([kM]?)", value)):
                continue
            ohms = float(written[1]) * PREFIXES[written[2]]
            for own in uses:
                for column, common in ((own["1"], own["2"]), (own["2"], own["1"])):
                    target = re.fullmatch(r"col(\d+)", column)
                    if target and (row := re.fullmatch(r"row([tb])(\d+)", joined[common])):
                        found[int(target[1]), int(row[2])] += (1 if row[1] == "t" else -1) / ohms
        return found
